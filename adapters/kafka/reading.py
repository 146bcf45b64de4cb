"""From a message's bytes to records and verdicts."""

import re
from collections.abc import Iterator, Mapping
from functools import cached_property, partial
from io import BytesIO
from typing import Any

from adapters.kafka.settings import GIVES, Consume
from hub.domain import Account, Actor, Alert, Case, Record, Transaction, Verdict, parse_json
from hub.sdk import (
    FileFormat,
    ImportOptions,
    Item,
    OwnVerdict,
    Rejected,
    Row,
    Scope,
    Site,
    TrackedRow,
    file_format,
    read_each,
    validated,
)

TOMBSTONE = b"A tombstone for the key: "
"""With the key, it is kept in place of a message that has no value."""

_RECORDS: Mapping[str, type[Record]] = {
    "actor": Actor,
    "account": Account,
    "transaction": Transaction,
    "alert": Alert,
    "case": Case,
}
_HUB_ID = re.compile(r"[0-9a-f]{8}-[0-9a-f]{4}-8[0-9a-f]{3}-a[0-9a-f]{3}-[0-9a-f]{12}")
_HEAD_BYTES = 65_536


class Reader:
    def __init__(self, name: str, table: Consume, site: Site, most_bytes: int) -> None:
        self._key, self._table, self._zone, self._most_bytes = f"consume.{name}", table, site.timezone, most_bytes
        self._is_mapped = table.is_mapped
        options = ImportOptions(source=table.source, history=table.history, encoding=table.encoding)
        self._options = options.at(site.timezone, site.currency)

    def read(self, body: bytes) -> Iterator[Item]:
        self._check(body)
        if self._table.format != "json":
            return (row.item for row in self._rows(body))
        message = parse_json(self._text(body))
        if self._is_mapped:
            scope = Scope(self._key, {"body": message}, self._zone)
            return read_each(scope.items("each", self._table.each, message), partial(self._mapped, scope))
        return read_each(message, self._canonical) if isinstance(message, list) else self._canonical(message)

    def as_file(self, body: bytes) -> ImportOptions | None:
        """Only an import compares a statement's entries with other reports, and takes good rows beside a bad one."""
        if self._table.format == "json":
            return None
        were_rejected = set()
        try:
            self._check(body)
            for row in self._rows(body):
                were_rejected.add(isinstance(row.item, Rejected))
                if len(were_rejected) == 2 or (isinstance(row, TrackedRow) and row.entry):
                    return self._options
        except Exception:  # noqa: BLE001 (whichever way it then goes, it fails there again and is quarantined)
            return self._options if False in were_rejected else None
        return None

    def _check(self, body: bytes) -> None:
        if body.startswith(TOMBSTONE):
            raise ValueError('it is a tombstone, and the hub deletes no record; tombstones = "skip" passes these over')
        if not body or body.isspace():
            raise ValueError("the message is empty")
        if len(body) > self._most_bytes:
            raise ValueError(f"it has {len(body):,} bytes, and max_message_bytes is {self._most_bytes:,}")

    def _text(self, body: bytes) -> bytes | str:
        try:
            return body.decode(self._table.encoding) if self._table.encoding else body
        except UnicodeError:
            raise ValueError(f"the text is not {self._table.encoding}") from None

    @cached_property
    def _format(self) -> FileFormat:
        return file_format(self._table.format)

    def _rows(self, body: bytes) -> Iterator[Row]:
        if not self._format.recognises(body[:_HEAD_BYTES]):
            raise ValueError(f"it is not {self._format.manifest.title}")
        return self._format.read(BytesIO(body), self._options.for_reading())

    def _canonical(self, fields: Any) -> Iterator[Item]:
        if not isinstance(fields, dict):
            raise ValueError("must be a JSON object")
        kind = self._table.type
        if fields.get("type") in GIVES:
            stated = fields.pop("type")
            if kind not in (None, stated):
                raise ValueError(f"type: it is {stated}, but {self._key}.type is {kind}")
            kind = stated
        if kind is None:
            raise ValueError(f"type: must be one of {', '.join(GIVES)}, unless {self._key}.type is set")
        if kind == "verdict":
            about = self._about(fields)
            yield OwnVerdict(**about, verdict=Verdict.model_validate(fields))
        else:
            yield _RECORDS[kind].model_validate(fields)

    def _mapped(self, whole: Scope, item: object) -> Iterator[Item]:
        scope = whole.having(item=item)
        for kind in GIVES if scope.truth("when", self._table.when) else ():
            yield from scope.made(kind, getattr(self._table, kind), partial(self._made, kind))

    def _made(self, kind: str, fields: dict[str, Any]) -> Iterator[Item]:
        if kind == "verdict":
            about = self._about(fields)
            yield validated(OwnVerdict, {**about, "verdict": validated(Verdict, fields, self._zone)}, self._zone)
        else:
            yield validated(_RECORDS[kind], fields, self._zone)

    def _about(self, fields: dict[str, Any]) -> dict[str, Any]:
        """Takes out of a verdict's fields those that say what it is on."""
        named = [(on, value) for on in ("alert", "case") if (value := fields.pop(on, None)) is not None]
        if len(named) != 1:
            raise ValueError('a verdict must name either its "alert" or its "case"')
        (on, value), source = named[0], fields.pop("source", None)
        if source is None and not _HUB_ID.fullmatch(str(value)):
            source = self._table.source
        return {"on": on, "id": value, "source": source}
