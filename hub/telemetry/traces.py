"""OpenTelemetry traces. A message's id is its trace's id, so any process can add to it with nothing passed on."""

import os
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import Any

_provider: Any = None
_tracer: Any = None
_message: ContextVar[str | None] = ContextVar("message", default=None)
_NOTHING = nullcontext()


def configure_traces(process: str) -> None:
    """Does nothing unless the standard variable OTEL_EXPORTER_OTLP_ENDPOINT, or its form for traces, is set."""
    global _provider, _tracer
    if not (os.environ.get("OTEL_EXPORTER_OTLP_ENDPOINT") or os.environ.get("OTEL_EXPORTER_OTLP_TRACES_ENDPOINT")):
        return
    from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
    from opentelemetry.sdk.resources import Resource
    from opentelemetry.sdk.trace import TracerProvider
    from opentelemetry.sdk.trace.export import BatchSpanProcessor
    from opentelemetry.sdk.trace.id_generator import RandomIdGenerator
    from opentelemetry.sdk.trace.sampling import Sampler, SamplingResult

    class FromMessage(RandomIdGenerator):
        def generate_trace_id(self) -> int:
            message_id = _message.get()
            return int(message_id.replace("-", ""), 16) if message_id else super().generate_trace_id()

    class OnRandomBits(Sampler):
        """Sampling by ratio reads the low half of the id, which in a UUID begins with four bits that never vary."""

        def should_sample(self, parent_context: Any, trace_id: int, *more: Any) -> SamplingResult:
            return chosen.should_sample(parent_context, trace_id << 4, *more)

        def get_description(self) -> str:
            return chosen.get_description()

    resource = Resource.create({"service.name": f"amlhub-{process}"})
    _provider = TracerProvider(resource=resource, id_generator=FromMessage())
    chosen: Sampler = _provider.sampler  # by OTEL_TRACES_SAMPLER
    _provider.sampler = OnRandomBits()
    _provider.add_span_processor(BatchSpanProcessor(OTLPSpanExporter()))
    _tracer = _provider.get_tracer("amlhub")


def flush_traces() -> None:
    """For a forked process, which ends without the exit hooks that would send its last spans."""
    if _provider:
        _provider.shutdown()


def span(name: str, message_id: str | None, attributes: Mapping[str, str]) -> AbstractContextManager[None]:
    """Attributes are ids and names, never content."""
    return _recorded(name, message_id, attributes) if _tracer else _NOTHING


@contextmanager
def _recorded(name: str, message_id: str | None, attributes: Mapping[str, str]) -> Iterator[None]:
    token = _message.set(message_id)
    started = _tracer.start_span(name, attributes={f"amlhub.{key}": value for key, value in attributes.items()})
    try:
        yield
    except Exception as error:
        from opentelemetry.trace import StatusCode

        started.set_status(StatusCode.ERROR, type(error).__name__)  # its message may quote a record
        raise
    finally:
        started.end()
        _message.reset(token)
