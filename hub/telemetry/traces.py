"""OpenTelemetry traces. A message's id is its trace's id, so any process can add to the trace with nothing passed on."""

import os
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import Any

_tracer: Any = None
_message: ContextVar[str | None] = ContextVar("message", default=None)
_NOTHING = nullcontext()


def configure_traces(process: str) -> None:
    """Does nothing unless the standard variable OTEL_EXPORTER_OTLP_ENDPOINT, or its form for traces, is set."""
    global _tracer
    if not (os.environ.get("OTEL_EXPORTER_OTLP_ENDPOINT") or os.environ.get("OTEL_EXPORTER_OTLP_TRACES_ENDPOINT")):
        return
    from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
    from opentelemetry.sdk.resources import Resource
    from opentelemetry.sdk.trace import TracerProvider
    from opentelemetry.sdk.trace.export import BatchSpanProcessor
    from opentelemetry.sdk.trace.id_generator import RandomIdGenerator

    class FromMessage(RandomIdGenerator):
        def generate_trace_id(self) -> int:
            message_id = _message.get()
            return int(message_id.replace("-", ""), 16) if message_id else super().generate_trace_id()

    provider = TracerProvider(
        resource=Resource.create({"service.name": f"amlhub-{process}"}), id_generator=FromMessage()
    )
    provider.add_span_processor(BatchSpanProcessor(OTLPSpanExporter()))
    _tracer = provider.get_tracer("amlhub")


def span(name: str, message_id: str | None, attributes: Mapping[str, str]) -> AbstractContextManager[None]:
    """Attributes are ids and names, never content."""
    return _recorded(name, message_id, attributes) if _tracer else _NOTHING


@contextmanager
def _recorded(name: str, message_id: str | None, attributes: Mapping[str, str]) -> Iterator[None]:
    token = _message.set(message_id)
    started = _tracer.start_span(name, attributes={f"amlhub.{key}": value for key, value in attributes.items()})
    try:
        yield
    finally:
        started.end()
        _message.reset(token)
