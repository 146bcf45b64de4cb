"""`amlhub try`: what one part of a connection makes of a sample."""

import re
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, is_dataclass, replace
from datetime import UTC, datetime
from typing import Any, TypeVar

from pydantic import BaseModel

from hub.cli.options import CommandError
from hub.config import Config, Connection
from hub.config.routes import EVENT_TYPES, takes
from hub.domain import Alert, Record, Verdict, describe, parse_json
from hub.domain.identity import CORE_SOURCE, RECORD_CLASSES
from hub.records.bodies import record_body
from hub.sdk import AdapterError, BatchSink, CaseSink, Event, OwnChannel, Rejected, Screener, Stored
from hub.sdk.capabilities import Service
from hub.sdk.testing import Work
from hub.sdk.trial import NeedsReply, Trial

M = TypeVar("M", bound=BaseModel)
Line = dict[str, Any]

_TELLTALES = {"amount": "transaction", "holders": "account", "name": "actor", "first_name": "actor"}


@dataclass(frozen=True)
class Sample:
    content: bytes | None
    event: str | None
    case_id: str | None
    """Of a case to add the alerts to."""
    replies: Sequence[bytes]


def try_part(config: Config, name: str, sample: Sample) -> Iterator[Line]:
    """Raises `CommandError`, after the lines so far, if the sample would be refused or rejected."""
    connection, part = _find(config, name)
    offers = connection.offers
    with Trial(connection.adapter, sample.replies) as trial:
        if part in offers.channels and sample.content is not None and part not in offers.services:
            trial.receive(part, sample.content)
        elif part in offers.feeds and sample.content is None:
            yield from _run(trial, trial.work(trial.offers.feeds[part].poll))
        elif sample.content is None:
            raise CommandError(f"{name} needs a file with a sample")
        else:
            yield from _run(trial, _work(trial, connection, part, sample))
        yield from ({"type": _name_of(each), **_fields_of(each)} for each in trial.items)
        if rejected := [each for each in trial.items if isinstance(each, Rejected)]:
            raise CommandError("\n".join(f"{each.place}: {each.reason}" for each in rejected))


def _find(config: Config, name: str) -> tuple[Connection, str]:
    own, _, part = name.partition(".")
    if (connection := config.connections.get(own)) is None:
        raise CommandError(f"there is no connection {own}; there are: {', '.join(config.connections) or 'none'}")
    offers = connection.offers
    pushed = [each.name for each in offers.channels.values() if each.pushed or isinstance(each, OwnChannel)]
    parts = list(dict.fromkeys([*pushed, *offers.feeds, *offers.services, *["verdicts"] * bool(offers.verdict_sink)]))
    if (part := part or (parts[0] if len(parts) == 1 else "")) not in (*parts, *offers.channels):
        raise CommandError(f"name one of: {', '.join(f'{own}.{each}' for each in parts)}")
    return connection, part


def _run(trial: Trial, work: Work) -> Iterator[Line]:
    """What follows from a reply that nobody gave is not shown."""
    result, failure, recorder = None, None, trial.recorder
    try:
        result = work.run()
    except (AdapterError, NeedsReply) as error:
        failure = str(error)
    except ValueError as error:
        failure = describe(error)
    yield from ({"type": "request", **each._asdict()} for each in recorder.requests)
    if recorder.has_made_one_up:
        trial.items.clear()
    elif failure:
        raise CommandError(failure)
    elif result is not None:
        yield {"type": "result", "value": _fields_of(result)}


def _work(trial: Trial, connection: Connection, part: str, sample: Sample) -> Work:
    service, values = trial.offers.services.get(part), _values_in(sample.content or b"")
    if service is None and part != "verdicts":
        raise CommandError(f"{part} is polled: give a page with --reply, and no sample")
    if sample.event and not (service and sample.event in EVENT_TYPES and takes(service, sample.event)):
        able = [each for each in EVENT_TYPES if service and takes(service, each)]
        raise CommandError(f"--event: {part} takes {', '.join(able) or 'none'}")
    kind = (sample.event or "").partition(".")[0]
    if service and sample.event and kind not in RECORD_CLASSES:
        body = connection.masking.event_body(sample.event, values[0])
        return _sending(trial, service, Event(str(uuid.uuid4()), sample.event, datetime.now(UTC), body))
    said = values[0].pop("verdict", None) if service is None else None
    source = CORE_SOURCE if service else connection.name
    records = [connection.masking.value(_record(each, kind if each is values[0] else "")) for each in values]
    held = [trial.store(each, source if isinstance(each, Alert) else CORE_SOURCE) for each in records]
    alerts: list[Any] = [each for each in held if isinstance(each.record, Alert)]
    if service is None or isinstance(service, CaseSink):
        if not alerts:
            raise CommandError(f"{part} needs an alert as its sample")
        if service is None:
            verdict = _valid(Verdict, said or {"outcome": "suspicious"}, "verdict")
            return trial.feedback(alerts[0], connection.masking.value(verdict))
        return _handing_over(trial, service, alerts, sample.case_id)
    event = trial.event(held[0], (sample.event or ".created").partition(".")[2])
    if not takes(service, event.type):
        raise CommandError(f"{part} does not take {event.type}")
    return _sending(trial, service, replace(event, data=record_body(held[0])))


def _handing_over(trial: Trial, sink: CaseSink, alerts: Sequence[Stored[Alert]], case_id: str | None) -> Work:
    file = trial.case_file(alerts)
    page = trial.site.hub_url and file.url
    file = replace(file, url=page, case=replace(file.case, external_id=case_id))
    if case_id and sink.extend is None:
        raise CommandError("--add-to: this connection adds no alerts to a case")
    return trial.work(sink.extend if case_id and sink.extend else sink.open, file)


def _sending(trial: Trial, service: Service, event: Event) -> Work:
    if isinstance(service, Screener):
        return trial.work(getattr(service, event.type.partition(".")[0]), event.subject, trial.dossier())
    return trial.work(getattr(service, "send"), [event] if isinstance(service, BatchSink) else event)  # noqa: B009


def _values_in(content: bytes) -> list[dict[str, Any]]:
    """One JSON object, a list of them, or JSON Lines."""
    try:
        values = parse_json(content)
    except ValueError as error:
        try:
            values = [parse_json(line) for line in content.splitlines() if line.strip()]
        except ValueError:
            raise CommandError(f"the sample is {error}") from None
    values = values if isinstance(values, list) else [values]
    if not (values and all(isinstance(each, dict) for each in values)):
        raise CommandError("the sample must be a record, or a list of records")
    return values


def _record(fields: dict[str, Any], kind: str) -> Record:
    """It may be one that the API showed, with what the hub has added."""
    stated = fields.get("type") if fields.get("type") in RECORD_CLASSES else None
    name: Any = stated or kind or next((_TELLTALES[key] for key in _TELLTALES if key in fields), "alert")
    model = RECORD_CLASSES[name]
    own = {key: value for key, value in fields.items() if key in model.model_fields or "version" not in fields}
    return _valid(model, {key: value for key, value in own.items() if not (stated and key == "type")}, name)


def _valid(model: type[M], fields: object, name: str) -> M:
    try:
        return model.model_validate(fields)
    except ValueError as error:
        raise CommandError(f"the sample is no valid {name}: {describe(error)}") from None


def _name_of(item: object) -> str:
    return re.sub(r"(?<=.)(?=[A-Z])", "_", type(item).__name__).lower()


def _fields_of(value: Any) -> Any:
    if isinstance(value, BaseModel):
        return value.model_dump(exclude_defaults=True)
    if is_dataclass(value) and not isinstance(value, type):
        return {name: part for name, part in asdict(value).items() if name != "read"}
    return {key: str(part) for key, part in value.items()} if isinstance(value, dict) else value
