"""Each method does one of ThetaRay's jobs, writes its report, and returns the notification."""

import asyncio
import csv
import io
import json
from collections.abc import Callable
from datetime import UTC, datetime
from functools import wraps
from itertools import count
from typing import Any

from aiohttp import web

from sandbox.thetaray.common import BUCKET, Callbacks, control
from sandbox.thetaray.ingestion.bucket import Bucket
from sandbox.thetaray.investigation.activities import FLOW
from sandbox.thetaray.investigation.center import InvestigationCenter

_COMMIT = {"commit_hash": "0" * 40, "commit_message": "Tune thresholds", "platform_version": "sandbox"}
_MESSAGE_FILES = {"rje": ("$", "{1:"), "xml": ("<!--end_of_message-->", "<")}


class Reports:
    def __init__(self, bucket: Bucket, center: InvestigationCenter, callbacks: Callbacks) -> None:
        self.loaded: dict[str, list[str]] = {}
        """By connector, the identifier of each row or the text of each message that was loaded from a file."""
        self._bucket, self._center, self._callbacks = bucket, center, callbacks
        self._numbers = count(1)

    def routes(self) -> list[web.RouteDef]:
        jobs: dict[str, Callable[..., Any]] = {
            "upload": self.load_files,
            "volume": self.finish_analysis,
            "model": self.change_model,
            "risk": self.assess_risks,
        }
        return [control(f"reports/{name}", self._announced(job)) for name, job in jobs.items()]

    def load_files(self, connector: str = "transactions", reject: tuple[str, ...] = (), lose: int = 0) -> Any:
        """Load all that has landed. A row is known by its first column; `lose` rows of each file vanish unreported."""
        files: list[dict[str, Any]] = []
        for key, content in self._bucket.take_landed():
            _, folder, name = key.split("/", 2)
            rows = _identifiers(name, content)[lose:]
            self.loaded.setdefault(folder, []).extend(row for row in rows if row not in reject)
            errors = [_rejection(row, name) for row in rows if row in reject]
            counts = {"rows_count": len(rows), "invalid_rows_count": len(errors)}
            files.append({"filename": name, **counts, "error_details": errors})
        totals = {
            "total_row_count": sum(file["rows_count"] for file in files),
            "total_invalid_rows_count": sum(file["invalid_rows_count"] for file in files),
        }
        datasets = [{"dataset": connector, **totals, "file_details": files}]
        report = {"type": "Upload", "connector": connector, "files_count": len(files), "datasets": datasets}
        return self.publish("DataUploadAcknowledgement", report)

    def finish_analysis(self, target: str = "hub") -> Any:
        """Report the alerts raised since the last time, whether or not they reached the hub."""
        distributed, self._center.distributed = self._center.distributed, 0
        counts = {"rows_analyzed": 1000, "total_alerts": distributed + 1, "distributed_alerts": distributed}
        report = {"type": "Analysis", "evaluation_flow": FLOW, "distribution_tagret": target, **counts}
        return self.publish("TrackingOfAlertVolumesGeneratedAndSent", report)

    def change_model(self) -> Any:
        return self.publish("TrackingOfOperationalModelVersionChanges", {"type": "Config Change"})

    def assess_risks(self) -> Any:
        return self.publish("CRA classification report", {"customers": []}) | {"analyzed_customers_count": 0}

    def publish(self, event: str, report: dict[str, Any]) -> dict[str, Any]:
        now = datetime.now(UTC).replace(tzinfo=None)
        path = f"reports/{event}_{now:%Y_%m_%d_%H_%M_%S}_{next(self._numbers)}.json"
        stamped = {**report, "datetime": f"{now:%Y-%m-%d %H:%M:%S}", "commit_metadata": _COMMIT}
        self._bucket.put(path, json.dumps(stamped).encode())
        place = {"s3_endpoint": self._bucket.url, "bucket": BUCKET, "path": path}
        return {"event": event, **place, "timestamp": now.isoformat()}

    def _announced(self, job: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(job)
        async def run(**arguments: Any) -> dict[str, Any]:
            return await self._callbacks.deliver("reports", await asyncio.to_thread(job, **arguments))

        return run


def _identifiers(name: str, content: bytes) -> list[str]:
    """Nothing is loaded from a file of messages that is not UTF-8, or in which one does not begin as it must."""
    text = content.decode(errors="replace")
    if form := _MESSAGE_FILES.get(name.rpartition(".")[2]):
        separator, opening = form
        messages = [message.strip() for message in text.split(separator)]
        is_text = text.encode() == content and "\0" not in text
        return messages if is_text and all(message.startswith(opening) for message in messages) else []
    return [row[0] for row in csv.reader(io.StringIO(text)) if row][1:]


def _rejection(identifier: str, file_name: str) -> dict[str, Any]:
    fault = {
        "Rejection type": "REJECT",
        "Invalid row": f"{{{identifier}, Ada Example}}",
        "Rejection reason": "Unknown product code",
        "Rejected field": "product",
        "Rejected value": "X9",
        "Source filename": file_name,
    }
    return {"record_identifier": identifier, "corrupted_row": fault, "rejection reason": None}
