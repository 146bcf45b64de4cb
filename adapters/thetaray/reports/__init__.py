"""ThetaRay's own account of what it loaded and sent, held against the hub's: the proof that nothing went missing."""

from collections.abc import Iterator
from functools import partial

from adapters.thetaray import manifest
from adapters.thetaray.reports import fetching, uploads, volumes
from adapters.thetaray.settings import ThetaRaySettings
from adapters.thetaray.storage import Bucket
from hub.sdk import Capability, Channel, Command, Feed


def capabilities(settings: ThetaRaySettings) -> Iterator[Capability]:
    if settings.reports is None or settings.storage is None:
        return
    fetcher = fetching.Fetcher(Bucket(settings.storage), settings.reports, settings.ingestion)
    yield Channel("reports", partial(fetching.read_notification, settings.storage.bucket))
    yield Command(manifest.FETCH_REPORT, fetching.ReportPath, fetcher.reconcile)
    yield Command(manifest.FETCH_RISK_REPORT, fetching.ReportPath, fetcher.download)
    yield Command(manifest.CHECK_UPLOAD, uploads.SentFile, uploads.check_reported)
    if hours := settings.reports.volume_every_hours:
        yield Feed("volume_reports", partial(volumes.check_reported, hours))
