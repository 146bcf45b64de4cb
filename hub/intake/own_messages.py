"""Messages that a connection fetches from the institution's own systems. They count as if they came through the API.

The good ones of a batch are kept as one message. A bad one is kept alone, so that reading it again repeats no other.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from typing import NamedTuple, cast

from sqlalchemy import select

from hub.cases.submitted import BadCase
from hub.cases.verdicts import NewVerdict, record_verdicts
from hub.config import Connection
from hub.domain import Record, dump_json
from hub.domain.identity import record_id
from hub.intake import inbox
from hub.intake.parking import apply_or_park
from hub.intake.payment_updates import lock_updates, take_updates_now
from hub.intake.records import take_records
from hub.intake.vendors import origin_of, read
from hub.records.saving import Prepared, prepare
from hub.routing.consequences import update_links, work_out
from hub.runtime.errors import NotFound
from hub.runtime.hub import Hub
from hub.runtime.unit import Origin, Unit
from hub.sdk import AlertVerdict, OwnChannel, OwnVerdict, PaymentUpdate, Rejected
from hub.store.bulk import among
from hub.store.database import DatabaseDown
from hub.store.ids import is_id
from hub.store.tables.records import alerts

REFUSALS = (BadCase, NotFound)
"""Their messages are for whoever sent the message."""


class OwnMessage(NamedTuple):
    place: str
    body: bytes
    records: Sequence[Prepared] = ()
    updates: Sequence[PaymentUpdate] = ()
    verdicts: Sequence[OwnVerdict] = ()
    fault: str | None = None
    """Why nothing of it is taken."""


class _RolledBack(Exception):
    pass


def read_messages(connection: Connection, channel: str, bodies: Mapping[str, bytes]) -> list[OwnMessage]:
    """All that can be done before the transaction. `bodies` are by their place."""
    origin, found = _origin(connection, channel, None), []
    for place, body in bodies.items():
        records, updates, verdicts, faults = [], [], [], []
        for item in read(connection, channel, body):
            if isinstance(item, Record):
                records.append(prepare(item, origin))
            elif isinstance(item, PaymentUpdate):
                updates.append(item)
            elif isinstance(item, OwnVerdict) and (item.source or is_id(item.id)):
                verdicts.append(item)
            elif isinstance(item, Rejected):
                faults.append(item.reason if item.place == "message" else f"{item.place}: {item.reason}")
            else:
                faults.append("id: not a hub id" if isinstance(item, OwnVerdict) else "it holds what only vendors send")
        found.append(OwnMessage(place, body, records, updates, verdicts, "; ".join(faults[:10]) or None))
    return found


def take_messages(unit: Unit, connection: Connection, channel: str, messages: Sequence[OwnMessage]) -> None:
    for each in (each for each in messages if each.fault):
        origin = origin_of(connection)
        inbox.keep_on_flush(unit, origin, channel, each.body)
        inbox.set_aside(unit, origin, inbox.content_digest(each.body), [Rejected(each.place, each.fault or "")])
    if good := [each for each in messages if not each.fault]:
        origin = origin_of(connection)
        kept = [{"place": each.place, "text": _text(each.body)} for each in good]
        with inbox.traced(origin, channel):
            inbox.keep(unit, origin, channel, dump_json(kept))
            apply_messages(unit, connection, channel, origin, good)


def apply_messages(
    unit: Unit, connection: Connection, channel: str, fetched: Origin, messages: Sequence[OwnMessage]
) -> None:
    """`fetched` is the connection's own origin. Records come first, so that what is said of them finds them."""
    origin = _origin(connection, channel, fetched.message_id)
    if updates := [update for each in messages for update in each.updates]:
        lock_updates(unit, origin)
    take_records(unit, origin, [record for each in messages for record in each.records])
    if updates:
        take_updates_now(unit, origin, updates)
    if verdicts := [verdict for each in messages for verdict in each.verdicts]:
        _apply_verdicts(unit, connection, replace(fetched, history=origin.history), verdicts)


def with_faults_found(
    hub: Hub, connection: Connection, channel: str, messages: Sequence[OwnMessage]
) -> list[OwnMessage]:
    """For a batch whose transaction has failed. A message may rest on earlier ones, so its beginnings are tried."""
    found, good = list(messages), 0

    def fault_in(count: int) -> str | None:
        try:
            with suppress(_RolledBack), hub.unit(connection.institution) as unit:
                unfaulted = [each for each in found[:count] if not each.fault]
                apply_messages(unit, connection, channel, origin_of(connection), unfaulted)
                work_out(unit)
                unit.flush()
                raise _RolledBack
        except DatabaseDown:
            raise
        except Exception as error:  # noqa: BLE001 (whatever it is, the messages behind it must go on)
            return str(error) if isinstance(error, REFUSALS) else f"the hub failed on it with {type(error).__name__}"
        return None

    stride = len(found)
    while good < len(found):
        if not (fault := fault_in(bad := min(good + stride, len(found)))):
            good, stride = bad, 2 * stride
            continue
        while bad - good > 1:
            if earlier := fault_in(middle := (good + bad) // 2):
                bad, fault = middle, earlier
            else:
                good = middle
        found[good], good, stride = found[good]._replace(fault=fault), bad, 1  # bad ones tend to come in runs
    return found


def _origin(connection: Connection, channel: str, message_id: str | None) -> Origin:
    own = cast(OwnChannel, connection.offers.channels[channel])
    return Origin(connection.institution, own.source, message_id=message_id, history=own.history)


def _apply_verdicts(unit: Unit, connection: Connection, origin: Origin, given: Sequence[OwnVerdict]) -> None:
    """They stand in the connection's name, so that a repeat is known as one."""
    ids = [record_id(origin.institution, it.source, it.on, it.id) if it.source else it.id for it in given]
    pairs = list(zip(ids, given, strict=True))
    update_links(unit)
    unit.flush()
    if on_cases := [NewVerdict("case", key, origin.institution, it.verdict) for key, it in pairs if it.on == "case"]:
        record_verdicts(unit, origin, f"connection:{connection.name}", on_cases, unit.now)
    if on_alerts := [AlertVerdict(alert=key, verdict=it.verdict) for key, it in pairs if it.on == "alert"]:
        apply_or_park(unit, connection, origin, list(_dated_if_early(unit, on_alerts)))


def _dated_if_early(unit: Unit, reports: Sequence[AlertVerdict]) -> Iterator[AlertVerdict]:
    """Parked verdicts keep no order but their dates, and a return to an earlier one would be taken for its repeat."""
    known = set(unit.db.scalars(select(alerts.c.id).where(among(alerts.c.id, {each.alert for each in reports}))))
    for place, each in enumerate(reports):
        if each.alert in known or each.verdict.decided_at:
            yield each
        else:
            at = unit.now - timedelta(microseconds=len(reports) - place)
            yield AlertVerdict(alert=each.alert, verdict=each.verdict.model_copy(update={"decided_at": at}))


def _text(body: bytes) -> str:
    try:
        return body.decode()
    except UnicodeDecodeError:
        return body.decode("latin-1")
