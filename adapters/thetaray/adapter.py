from collections.abc import Iterator

from adapters.thetaray import ingestion, investigation, manifest, platform, reports, risk, rules, screening
from adapters.thetaray.settings import ThetaRaySettings
from hub.sdk import Adapter, Capability, Operation


class ThetaRay(Adapter[ThetaRaySettings]):
    manifest = manifest.MANIFEST
    settings_class = ThetaRaySettings

    def capabilities(self) -> Iterator[Capability]:
        settings, site = self.settings, self.site
        yield from investigation.capabilities(settings, site)
        yield from ingestion.capabilities(settings)
        yield from reports.capabilities(settings)
        yield from rules.capabilities(settings, site)
        yield from platform.capabilities(settings)
        if settings.screening:
            yield from screening.capabilities(settings.screening, site)
        if settings.risk_assessment:
            yield from risk.capabilities(settings.risk_assessment, site)

    def operations_in_use(self) -> list[Operation]:
        settings = self.settings
        products = [
            (True, manifest.ALERTS),
            (settings.investigation_center, manifest.CENTER),
            (settings.graphql, [manifest.READ_ALERT_TABLES]),
            (settings.gateway, [manifest.GATEWAY_LOGIN]),
            (settings.ingestion, [manifest.INGEST]),
            (settings.upload, manifest.UPLOADS),
            (settings.storage and settings.storage.rotation, [manifest.ROTATE_S3_SECRET]),
            (settings.reports, manifest.REPORTS),
            (settings.screening, manifest.SCREENING),
            (settings.screening and settings.screening.form == "mt", [manifest.SCREEN_MT]),
            (settings.rules, manifest.RULES),
            (settings.risk_assessment, [manifest.CLASSIFICATION_CHANGES]),
            (settings.workflows, manifest.WORKFLOWS),
        ]
        return [operation for configured, operations in products if configured for operation in operations]
