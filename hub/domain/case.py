"""An investigation of alerts about one subject."""

from typing import Literal, Self

from pydantic import Field

from hub.domain.alert import CaseKind, Subject
from hub.domain.base import Id, Model, Moment, Record, Text


class Comment(Model):
    text: Text
    author: Text | None = None
    at: Moment | None = None


class Case(Record):
    kind: CaseKind = "monitoring"
    title: Text | None = None
    description: Text | None = None
    status: Literal["open", "closed"] = "open"
    status_code: Text | None = Field(default=None, description="The case manager's own word for where it stands.")
    assignee: Text | None = None
    subject: Subject | None = None
    alerts: tuple[Id, ...] = Field(default=(), description="The `source_id` of each alert that you put in it.")
    comments: tuple[Comment, ...] = ()

    def keeping(self, older: Self) -> Self:
        """A verdict may have closed it, and only a stated status opens it again."""
        return self if "status" in self.model_fields_set else self.model_copy(update={"status": older.status})
