"""Background work serves every institution, so one bad item, or one institution's, must stop no other."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from typing import TypeVar

import structlog

from hub import findings
from hub.routing.transaction import transact
from hub.runtime.hub import Hub
from hub.runtime.unit import Unit
from hub.sdk import Finding
from hub.store.database import DatabaseDown

log = structlog.get_logger()

T = TypeVar("T")


def for_each(hub: Hub, chore: str, items: Iterable[tuple[str, T]], work: Callable[[T], object]) -> None:
    """Each item comes with its institution. A failure is logged and raised as a finding, and the rest go on."""
    for institution, item in items:
        try:
            work(item)
        except DatabaseDown:
            raise
        except Exception as error:
            log.exception("chore_failed", chore=chore, institution=institution)
            _report(hub, chore, institution, error)


def for_each_institution(hub: Hub, chore: str, work: Callable[[str], object]) -> None:
    for_each(hub, chore, ((name, name) for name in hub.config.institutions), work)


def in_one_transaction(
    hub: Hub,
    chore: str,
    institution: str,
    items: Sequence[T],
    work: Callable[[Unit, Sequence[T]], object],
    scope: str | None = None,
) -> list[T]:
    """If that fails, each half gets its own, until the bad items are alone. Returns those."""
    try:
        if items:
            transact(hub, scope or institution, lambda unit: work(unit, items))
    except DatabaseDown:
        raise
    except Exception as error:
        if len(items) == 1:
            log.exception("chore_failed", chore=chore, institution=institution)
            _report(hub, chore, institution, error)
            return list(items)
        again = partial(in_one_transaction, hub, chore, institution, work=work, scope=scope)
        return again(items[: len(items) // 2]) + again(items[len(items) // 2 :])
    return []


def _report(hub: Hub, chore: str, institution: str, error: Exception) -> None:
    finding = Finding(
        kind="chore_failed",
        key=chore,
        summary=f"The background work {chore} fails on some of this institution's data. The log says where.",
        details={"chore": chore, "error": type(error).__name__},
    )
    with suppress(Exception):  # the log has it, and the other items come first
        transact(hub, institution, lambda unit: findings.report(unit, institution, None, finding))
