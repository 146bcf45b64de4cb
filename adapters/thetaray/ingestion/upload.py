"""Files into the bucket's landing area.

ThetaRay deletes a file once it has taken it in, so putting the same name again may load its rows twice.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial

from pydantic import Base64Bytes

from adapters.thetaray import ledger
from adapters.thetaray.ingestion.claims import claim
from adapters.thetaray.ingestion.encryption import encrypt
from adapters.thetaray.ingestion.files import MessageForm, delimited, form_of
from adapters.thetaray.ingestion.rows import Laid, lay_out
from adapters.thetaray.manifest import CHECK_UPLOAD, UPLOAD_DELIMITED, UPLOAD_FILE
from adapters.thetaray.settings import Name, Reports, Upload
from adapters.thetaray.storage import Bucket
from hub.domain import References, Transaction
from hub.sdk import Context, Event, NotSent, Operation, Original, Refused, Settings, Task, Unavailable, Uncertain


class SiteFile(Settings):
    connector: Name
    file_name: Name
    content: Base64Bytes


@dataclass(frozen=True)
class _Carried:
    hub_id: str
    payment: Transaction
    original: Original
    form: MessageForm


@dataclass(frozen=True)
class Uploader:
    bucket: Bucket
    upload: Upload
    reports: Reports | None

    async def send(self, events: Sequence[Event], context: Context) -> dict[str, Refused | NotSent]:
        carried = await self._originals(events, context)
        claimed = await claim({event_id: each.original.id for event_id, each in carried.items()}, context)
        as_rows = [event for event in events if event.id not in carried]
        laid, refused = await lay_out(self.upload.connectors, as_rows, context)
        left_out: dict[str, Refused | NotSent] = dict(refused)
        files: dict[MessageForm, list[_Carried]] = defaultdict(list)
        for event_id, each in carried.items():
            if each.original.id in claimed:
                files[each.form].append(each)
            else:
                left_out[event_id] = NotSent("its whole message goes in the file of another batch")
        for form, payments in files.items():
            await self._put_messages(form, payments, context)
        for connector, records in laid.items():
            await self._put_rows(connector, records, context)
        return left_out

    async def send_as_it_is(self, file: SiteFile, context: Context) -> dict[str, str]:
        entry = ledger.Entry(work=context.id)
        await self._put(UPLOAD_FILE, file.connector, file.file_name, file.content, entry, context)
        return {"key": _key(file.connector, file.file_name)}

    async def _originals(self, events: Sequence[Event], context: Context) -> dict[str, _Carried]:
        """By event, the payments that came in a message which a connector takes as it is."""
        found = {}
        form_for = cache(partial(form_of, upload=self.upload))  # one message may hold all the batch's payments
        if self.upload.rje_connector or self.upload.iso20022_connector:
            for event in events:
                if event.subject and isinstance(payment := event.subject.record, Transaction):
                    original = await context.original(event.subject)
                    if original and (form := form_for(original)):
                        found[event.id] = _Carried(event.subject.id, payment, original, form)
        return found

    async def _put_messages(self, form: MessageForm, payments: list[_Carried], context: Context) -> None:
        entry = ledger.Entry(work=context.id)
        for each in payments:
            references = each.payment.references or References()
            own = references.instruction_id, references.end_to_end_id, references.transaction_id
            for identifier in {each.payment.source_id, each.payment.uetr, *own} - {"NOTPROVIDED"}:
                entry.add(identifier, each.hub_id)
        content = form.join({each.original.id: each.original.content for each in payments}.values())
        name = _file_name(context, form.connector, form.extension)
        await self._put(form.operation, form.connector, name, content, entry, context)

    async def _put_rows(self, connector: str, records: list[Laid], context: Context) -> None:
        layout = self.upload.connectors[connector]
        entry = ledger.Entry(work=context.id, rows=sum(len(record.rows) for record in records))
        for record in records:
            for row in record.rows:
                entry.add(row.get(layout.key or ""), record.hub_id)
        name, content = _file_name(context, connector, "csv"), delimited(records, layout, self.upload)
        await self._put(UPLOAD_DELIMITED, connector, name, content, entry, context)

    async def _put(
        self, operation: Operation, connector: str, name: str, content: bytes, entry: ledger.Entry, context: Context
    ) -> None:
        key = _key(connector, name)

        async def put() -> str:
            body = content
            if encryption := self.upload.encryption:  # the key goes first, so that ThetaRay never finds the file alone
                body, key_file = await encrypt(content, encryption, context)
                await self.bucket.request(context, "PUT", key + encryption.suffix, key_file)
            ledger.write(context, name, entry)  # committed with the sending mark
            try:
                await self.bucket.request(context, "PUT", key, body)
            except (Refused, Unavailable):
                ledger.write(context, name, None)
                raise
            return key

        async def look_up() -> str | None:
            held = await ledger.read(context, name)
            if held is None or held.work != context.id:
                return None
            if held.reported or (await self.bucket.request(context, "HEAD", key, accept=(404,))).status != 404:
                return key
            raise Uncertain(f"{key} is not in the bucket: it never arrived, or ThetaRay has already taken it in")

        await context.step(operation, put, key=name, lookup=look_up)
        if self.reports is None:
            ledger.write(context, name, None)
        else:
            params, wait = {"file_name": name, "work": context.id}, self.reports.upload_within_hours * 3600
            context.report(
                Task(command=CHECK_UPLOAD.name, key=f"{context.id}/{name}", params=params, after_seconds=wait)
            )


def _file_name(context: Context, connector: str, extension: str) -> str:
    return f"{ledger.HUB_FILE_PREFIX}{connector}-{context.id}.{extension}"


def _key(connector: str, file_name: str) -> str:
    return f"datasources/{connector}/{file_name}"
