"""Feeding records to transaction monitoring, as rows over REST or as files in a bucket."""

from collections.abc import Iterator
from functools import partial

from adapters.thetaray import manifest
from adapters.thetaray.ingestion.rest import ingest
from adapters.thetaray.ingestion.upload import SiteFile, Uploader
from adapters.thetaray.settings import ThetaRaySettings
from adapters.thetaray.storage import Bucket, NoParams
from hub.sdk import BatchSink, Capability, Command, Probe


def capabilities(settings: ThetaRaySettings) -> Iterator[Capability]:
    if gateway := settings.gateway:
        yield Probe("gateway", gateway.probe)
        if rest := settings.ingestion:
            events = _events({layout.record for layout in rest.connectors.values()})
            yield BatchSink("ingestion", partial(ingest, gateway, rest), events, rest.batch_size, rest.wait_seconds)
    if settings.storage is None:
        return
    bucket = Bucket(settings.storage)
    yield Probe("storage", bucket.probe)
    if rotation := settings.storage.rotation:
        yield Command(manifest.ROTATE_S3_SECRET, NoParams, partial(bucket.rotate, rotation), admin_only=True)
    if upload := settings.upload:
        uploader = Uploader(bucket, upload, settings.reports)
        yield Command(manifest.UPLOAD_FILE, SiteFile, uploader.send_as_it_is, admin_only=True)
        records: set[str] = {layout.record for layout in upload.connectors.values()}
        if upload.rje_connector or upload.iso20022_connector:
            records.add("transaction")
        if records:
            yield BatchSink("upload", uploader.send, _events(records), upload.batch_size, upload.wait_seconds)


def _events(records: set[str]) -> list[str]:
    return [f"{record}.{change}" for record in sorted(records) for change in ("created", "updated")]
