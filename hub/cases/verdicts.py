"""Appending verdicts, unless they are repeats, and following them through to the alerts that they decide."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import datetime
from typing import Any, Literal, NamedTuple

from sqlalchemy import select

from hub.audit import trail
from hub.cases import membership
from hub.cases.clocks import Reading, counted_time
from hub.cases.corrections import move_out
from hub.cases.standing import resolve_alert_verdicts, resolve_case_verdicts
from hub.cases.verdict_history import COLUMNS, RecordedVerdict, verdicts_on
from hub.domain import Verdict
from hub.domain.jsontext import dump_json
from hub.runtime.errors import NotFound
from hub.runtime.unit import Origin, Unit
from hub.store.bulk import among, rows_of, rows_with, with_defaults
from hub.store.ids import is_id, new_id
from hub.store.statements import AnyRow, Statement
from hub.store.tables.deliveries import deliveries
from hub.store.tables.records import RECORD_TABLES, verdicts

_APPEND = Statement(
    "INSERT INTO verdicts ({}) SELECT {} FROM {} r RETURNING {}".format(
        *with_defaults(verdicts), rows_of(verdicts, "rows"), COLUMNS
    )
)


class NewVerdict(NamedTuple):
    target: Literal["alert", "case"]
    record_id: str
    institution: str
    verdict: Verdict
    true_at: datetime | None = None
    """When a report that carried it was true, which dates a verdict that has no date."""
    reopened_at: Sequence[datetime] = ()
    """For a closure, when its case was reopened. The same closure after that is no repeat."""
    message_id: str | None = None
    """Where it is not the origin's."""
    apart_from: Sequence[str] = ()
    """See `AlertVerdict`."""
    readings: Sequence[Reading] = ()
    """What the reports on its case have shown of the vendor's clock."""


def record_verdicts(
    unit: Unit, origin: Origin, actor: str, given: Sequence[NewVerdict], received_at: datetime
) -> list[RecordedVerdict]:
    """Returns all but a vendor's repeats. Raises `NotFound` if an institution has no such alert or case."""
    _lock(unit, given)
    history = verdicts_on(unit, {each.record_id for each in given} if origin.connection else ())
    sent = _feedback_sent(unit, origin, [each.record_id for each in given if each.target == "alert"])
    recorded: list[RecordedVerdict] = []
    for some in _in_rounds(given):
        rows = []
        for each in some:
            earlier = [other for other in history[each.record_id] if other.row.connection == origin.connection]
            if not (origin.connection and is_repeat(each, earlier)):
                is_echo = _is_echo(each.verdict, sent[each.record_id], earlier)
                rows.append({**_row(unit, origin, each, received_at, earlier), "echo": is_echo})
        for row in _APPEND.run(unit.db, rows=dump_json(rows)) if rows else ():
            recorded.append(RecordedVerdict.of(row))
            history[row.record_id].append(recorded[-1])
    _follow_through(unit, origin, actor, [each for each in recorded if not each.row.echo])
    return recorded


def is_repeat(new: NewVerdict, earlier: Sequence[RecordedVerdict]) -> bool:
    """A poll reports the same closure every minute, and a webhook may come twice. `earlier` are of the same vendor."""
    verdict = new.verdict
    if verdict.decided_at:
        alike = [each for each in earlier if each.stated_at == verdict.decided_at]
    else:
        alike = [each for each in earlier if each.stated_at == new.true_at]
        unshown = set(map(_plain, new.apart_from))
        shown = [each for each in earlier if _plain(each.verdict.code) not in unshown]
        last = max(shown, key=lambda each: each.rank, default=None)
        if last and new.target == "alert" and new.true_at and new.true_at < last.decided_at:
            return True  # the vendor has spoken since the poll
        if last and not any(last.decided_at <= at <= (new.true_at or at) for at in new.reopened_at):
            alike.append(last)
    code = _plain(verdict.code)
    return any(verdict.says_the_same_as(each.verdict) and code in (None, _plain(each.verdict.code)) for each in alike)


def _plain(code: str | None) -> str | None:
    """One vendor may write `Not Suspicious` in a push and `NOT_SUSPICIOUS` in a report."""
    return code and code.replace("_", " ").casefold()


def _lock(unit: Unit, given: Sequence[NewVerdict]) -> None:
    for target in ("case", "alert"):
        if wanted := {(each.record_id, each.institution) for each in given if each.target == target}:
            table = RECORD_TABLES[target]
            query = select(table.c.id, table.c.institution).where(among(table.c.id, filter(is_id, dict(wanted))))
            if wanted - {tuple(row) for row in unit.db.execute(query.order_by(table.c.id).with_for_update())}:
                raise NotFound(f"there is no such id in {table.name}")


def _in_rounds(given: Sequence[NewVerdict]) -> list[list[NewVerdict]]:
    """No round has two on one record, so that each is compared with all that came before it."""
    rounds: defaultdict[int, list[NewVerdict]] = defaultdict(list)
    seen: defaultdict[str, int] = defaultdict(int)
    for each in given:
        rounds[seen[each.record_id]].append(each)
        seen[each.record_id] += 1
    return list(rounds.values())


def _row(
    unit: Unit, origin: Origin, new: NewVerdict, received_at: datetime, earlier: Sequence[RecordedVerdict]
) -> dict[str, Any]:
    verdict, stated_at = new.verdict, new.verdict.decided_at or new.true_at or received_at
    readings = [*new.readings, *(Reading(each.stated_at, each.decided_at) for each in earlier if each.stated_at)]
    decided_at = counted_time(stated_at, received_at, readings if origin.connection else ())
    changes: dict[str, Any] = {"decided_at": decided_at}
    typologies = unit.config.connections[origin.connection].settings.typologies if origin.connection else {}
    if verdict.outcome == "suspicious" and verdict.typology is None and verdict.code in typologies:
        changes["typology"] = typologies[verdict.code]
    return {
        "id": new_id(),
        "institution": new.institution,
        "record_type": new.target,
        "record_id": new.record_id,
        "connection": origin.connection,
        "message_id": new.message_id or origin.message_id,
        "dated_ahead": stated_at if stated_at > decided_at else None,
        "data": verdict.model_copy(update=changes).model_dump(exclude_defaults=True),
    }


def _follow_through(unit: Unit, origin: Origin, actor: str, recorded: Sequence[RecordedVerdict]) -> None:
    for each in recorded:
        details = {"verdict": each.row.id, "outcome": each.verdict.outcome, "action": each.verdict.action}
        trail.record(unit, each.row.institution, actor, "verdict.recorded", each.row.record_id, details)
    case_ids = {each.row.record_id for each in recorded if each.row.record_type == "case"}
    alert_ids = {each.row.record_id for each in recorded} - case_ids
    if origin.connection is None:  # whoever decides through the API sees the case as the hub has it
        membership.confirm(unit, dict.fromkeys(case_ids))
    members = [each for some in membership.of_cases(unit, case_ids).values() for each in some]
    alert_ids.update(each.alert_id for each in members if each.confirmed and not each.misplaced)
    news = resolve_case_verdicts(unit, case_ids)
    move_out(unit, [each for each in members if each.misplaced], "corrected")
    resolve_alert_verdicts(unit, alert_ids, news, origin)
    unit.redecided.update(alert_ids)  # a block counts though a later verdict outranks it


def _feedback_sent(unit: Unit, origin: Origin, alert_ids: Collection[str]) -> defaultdict[str, list[AnyRow]]:
    """By alert, the verdicts that the hub sent to this vendor and that may have arrived."""
    d, sent = rows_with(deliveries.c.record_id, alert_ids).c, defaultdict[str, list[AnyRow]](list)
    if origin.connection and alert_ids:
        query = select(d.record_id, d.state, d.lease, d.log, d.data, d.created_at)
        for row in unit.db.execute(query.where(d.kind == "verdict", d.connection == origin.connection).order_by(d.seq)):
            unknown = any(attempt["result"] == "unknown" for attempt in row.log or ())
            if unknown or row.lease is not None or row.state in ("delivered", "uncertain"):
                sent[row.record_id].append(row)
    return sent


def _is_echo(verdict: Verdict, sent: Sequence[AnyRow], history: Sequence[RecordedVerdict]) -> bool:
    """Whether this may be the hub's own write: we sent this outcome, and the vendor has not moved on since."""
    for heard in history:
        earlier = [row for row in sent if row.created_at <= heard.row.recorded_at]
        if heard.row.echo:  # it shows that the vendor has come as far as the delivery that it repeats
            repeated = [row for row in earlier if row.data["outcome"] == heard.verdict.outcome]
            sent = [row for row in sent if not repeated or row.created_at >= repeated[-1].created_at]
        else:
            sent = sent[len(earlier) :]
    return any(row.data["outcome"] == verdict.outcome for row in sent)
