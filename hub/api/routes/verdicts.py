"""Giving and listing verdicts on alerts and cases."""

from datetime import UTC, datetime
from typing import Literal

from fastapi import APIRouter, HTTPException, Response

from hub.api.exchange import Decider, Page, RawBody, Reader, TheHub, parse, reply, takes
from hub.cases.clocks import CLOCK_SKEW
from hub.cases.verdict_history import verdicts_on
from hub.domain import Verdict
from hub.intake.submissions import submit_verdict
from hub.operations.queries.views import StoredVerdict
from hub.records.loading import row_by_id
from hub.store.tables.records import RECORD_TABLES

router = APIRouter(prefix="/v1")


def _add_routes(target: Literal["alert", "case"]) -> None:
    path, tag = f"/{target}s/{{id}}/verdicts", f"{target}s"

    @router.post(path, name=f"decide_{target}", tags=[tag], response_model=StoredVerdict, openapi_extra=takes(Verdict))
    def decide(hub: TheHub, caller: Decider, id: str, body: RawBody) -> Response:
        """Verdicts are appended. The latest by `decided_at` stands, and goes back to each alert's source."""
        verdict = parse(Verdict, body)
        if verdict.decided_at and verdict.decided_at > datetime.now(UTC) + CLOCK_SKEW:
            raise HTTPException(422, "decided_at: lies in the future, where no later verdict could replace it")
        return reply(StoredVerdict.of(submit_verdict(hub, caller, target, id, body, verdict)).model_dump())

    @router.get(path, name=f"list_{target}_verdicts", tags=[tag], response_model=Page[StoredVerdict])
    def browse(hub: TheHub, caller: Reader, id: str) -> Response:
        """All that were given on this record itself, the one that stands first."""
        with hub.unit(caller.institution) as unit:
            row = row_by_id(unit, RECORD_TABLES[target], caller.institution, id)
            given = sorted(verdicts_on(unit, [id])[id], key=lambda each: each.rank, reverse=True)
        reopened_at = row.reopened_at if target == "case" else None
        items = [StoredVerdict.of(each, reopened_at).model_dump() for each in given if not each.row.echo]
        return reply({"items": items, "next": None})


_add_routes("alert")
_add_routes("case")
