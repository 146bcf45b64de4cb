"""Logs and traces follow a message from intake to delivery, and hold nothing of what it said."""

import json
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest

from tests.support import scenes
from tests.support.hubs import route

SAMPLED = """
from hub.store.ids import new_id
from hub.telemetry.traces import configure_traces, span

configure_traces("test")
for _ in range(400):
    with span("intake", new_id(), {}):
        pass
"""


class Collector(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.exports.append(self.rfile.read(int(self.headers["Content-Length"])))
        self.send_response(200)
        self.send_header("Content-Length", "0")
        self.end_headers()


@pytest.fixture
def collector():
    with ThreadingHTTPServer(("127.0.0.1", 0), Collector) as server:
        server.exports = []
        server.environment = {
            "OTEL_EXPORTER_OTLP_ENDPOINT": f"http://127.0.0.1:{server.server_port}",
            "no_proxy": "127.0.0.1",
        }
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def spans(collector):
    return [
        (next(pair.value.string_value for pair in each.resource.attributes if pair.key == "service.name"), span)
        for export in collector.exports
        for each in ExportTraceServiceRequest.FromString(export).resource_spans
        for scope in each.scope_spans
        for span in scope.spans
    ]


def test_one_message_can_be_followed(stage, collector):
    stage.environment.update(collector.environment)
    hub = stage.set_up({"archive": stage.connection("webhook")}, [route("archive", on="transaction.created")]).serve()
    scenes.break_(hub.vendors.receiver, "error", status=503, times=1)
    payment = scenes.payment_to("Zebedee", "tx-1")
    hub.post("/v1/transactions", payment)
    hub.api.post("/v1/transactions", json={**payment, "amount": "Zebedee"})
    hub.get("/v1/search", q=payment["creditor"]["account_number"])
    message_id = hub.deliveries(state="delivered")[0]["message_id"]
    hub.stop()

    log = hub.log_path.read_text()
    lines = [json.loads(line) for line in log.splitlines() if message_id in line]
    assert sorted((line["process"], line["event"]) for line in lines) == [
        ("api", "message_received"),
        ("worker", "attempt_failed"),
        ("worker", "deliveries_finished"),
    ]
    trace = [pair for pair in spans(collector) if pair[1].trace_id.hex() == message_id.replace("-", "")]
    trace.sort(key=lambda pair: pair[1].start_time_unix_nano)
    assert [(service, span.name, span.status.message) for service, span in trace] == [
        ("amlhub-api", "intake", ""),
        ("amlhub-worker", "delivery", "Unavailable"),
        ("amlhub-worker", "delivery", ""),
    ]
    key = hub.api.headers["Authorization"].removeprefix("Bearer ")
    private = ["Zebedee", "Vera Victim", payment["creditor"]["account_number"], "1250.00", key]
    private.append(hub.environment["SANDBOX_WEBHOOK_SECRET"])
    everything = b"".join(collector.exports) + log.encode()
    assert [word for word in private if word.encode() in everything] == []


def test_sampling_by_ratio_keeps_about_that_share(collector):
    sampling = {"OTEL_TRACES_SAMPLER": "traceidratio", "OTEL_TRACES_SAMPLER_ARG": "0.25"}
    subprocess.run([sys.executable, "-c", SAMPLED], env={**collector.environment, **sampling}, check=True)
    assert 40 < len(spans(collector)) < 170
