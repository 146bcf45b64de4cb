"""Feeding records to transaction monitoring, as rows over REST or as files in a bucket."""

from collections.abc import Iterator
from functools import partial

from adapters.thetaray import manifest
from adapters.thetaray.ingestion.rest import ingest
from adapters.thetaray.ingestion.updates import Send, each_payment_once
from adapters.thetaray.ingestion.upload import SiteFile, Uploader
from adapters.thetaray.settings import Ingestion, ThetaRaySettings, Upload
from adapters.thetaray.storage import Bucket, NoParams
from hub.sdk import BatchSink, Capability, Command, Probe


def capabilities(settings: ThetaRaySettings) -> Iterator[Capability]:
    if gateway := settings.gateway:
        yield Probe("gateway", gateway.probe)
        if rest := settings.ingestion:
            records: set[str] = {layout.record for layout in rest.connectors.values()}
            yield _sink("ingestion", partial(ingest, gateway, rest), records, rest)
    if settings.storage is None:
        return
    bucket = Bucket(settings.storage)
    yield Probe("storage", bucket.probe)
    if rotation := settings.storage.rotation:
        yield Command(manifest.ROTATE_S3_SECRET, NoParams, partial(bucket.rotate, rotation), admin_only=True)
    if upload := settings.upload:
        uploader = Uploader(bucket, upload, settings.reports)
        yield Command(manifest.UPLOAD_FILE, SiteFile, uploader.send_as_it_is, admin_only=True)
        records = {layout.record for layout in upload.connectors.values()}
        if upload.rje_connector or upload.iso20022_connector:
            records.add("transaction")
        if records:
            yield _sink("upload", uploader.send, records, upload)


def _sink(name: str, send: Send, records: set[str], settings: Ingestion | Upload) -> BatchSink:
    events = [f"{record}.{change}" for record in sorted(records) for change in ("created", "updated")]
    if not settings.resend_updated_payments:
        send = partial(each_payment_once, send)
    return BatchSink(name, send, events, settings.batch_size, settings.wait_seconds)
