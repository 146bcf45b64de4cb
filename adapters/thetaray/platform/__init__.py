"""Running the platform: its Airflow workflows, and moving settings between environments."""

from collections.abc import Iterator
from functools import partial

from adapters.thetaray import manifest
from adapters.thetaray.platform import transfer, workflows
from adapters.thetaray.settings import ThetaRaySettings
from hub.sdk import Capability, Command


def capabilities(settings: ThetaRaySettings) -> Iterator[Capability]:
    if center := settings.investigation_center:
        yield Command(manifest.EXPORT_SETTINGS, transfer.Export, partial(transfer.export, center), admin_only=True)
        yield Command(manifest.IMPORT_SETTINGS, transfer.Import, partial(transfer.load, center), admin_only=True)
    if airflow := settings.workflows:
        yield Command(manifest.TRIGGER_DAG_RUN, workflows.NewRun, partial(workflows.trigger, airflow), admin_only=True)
        yield Command(manifest.GET_DAG_RUN, workflows.Run, partial(workflows.get, airflow))
