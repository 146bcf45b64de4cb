import re
from importlib.util import find_spec
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from hub.domain import RecordType
from hub.sdk import Expression, Secret, Settings, is_loopback

GIVES = ("actor", "account", "transaction", "alert", "case", "verdict")
"""What a message can become."""

_ADDRESS = re.compile(r"(?:[A-Za-z0-9_.-]+|\[[0-9A-Fa-f:]+\]):([0-9]{1,5})")


def _address(text: str) -> str:
    if not ((found := _ADDRESS.fullmatch(text)) and 0 < int(found[1]) < 65536):
        raise ValueError("must be a host and a port, such as kafka-1.bank.example:9093")
    return text


def _listed(given: object) -> object:
    """As Kafka's own clients take them."""
    return [each.strip() for each in given.split(",")] if isinstance(given, str) else given


def is_local(address: str) -> bool:
    return is_loopback(f"http://{address}")


Name = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,62}$")]
Topic = Annotated[str, Field(pattern=r"^[A-Za-z0-9._-]{1,249}$")]
Brokers = Annotated[tuple[Annotated[str, AfterValidator(_address)], ...], Field(min_length=1), BeforeValidator(_listed)]
Mechanism = Annotated[Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"], BeforeValidator(lambda it: str(it).upper())]


class Sasl(Settings):
    mechanism: Mechanism
    username: str = Field(min_length=1)
    password: Secret


class Consume(Settings):
    topic: Topic
    format: Literal["json", "iso20022", "swift_mt"] = "json"
    type: RecordType | Literal["verdict"] | None = None
    source: Name = "core"
    history: bool = False
    start: Literal["earliest", "latest"] = "earliest"
    tombstones: Literal["quarantine", "skip"] = "quarantine"
    encoding: str | None = None
    each: Expression | None = None
    when: Expression | None = None
    actor: Expression | None = None
    account: Expression | None = None
    transaction: Expression | None = None
    alert: Expression | None = None
    case: Expression | None = None
    verdict: Expression | None = None

    @field_validator("each", "when", *GIVES)
    @classmethod
    def _bound(cls, expression: Expression, info: ValidationInfo) -> Expression:
        expression.bind(dict.fromkeys(("body",) if info.field_name == "each" else ("body", "item"), Any))
        return expression

    @field_validator("encoding")
    @classmethod
    def _known(cls, name: str) -> str:
        try:
            " ".encode(name)
        except LookupError:
            raise ValueError("not an encoding such as cp1252") from None
        return name

    @model_validator(mode="after")
    def _is_read_one_way(self) -> Self:
        if (self.each or self.when) and not self.is_mapped:
            raise ValueError(f"each and when need a mapping, under one of: {', '.join(GIVES)}")
        if self.format != "json" and (self.type or self.is_mapped):
            raise ValueError(f"type and mappings are for JSON, and not for {self.format}")
        if self.type and self.is_mapped:
            raise ValueError("type is for canonical records: a mapping's key says what it gives")
        return self

    @property
    def is_mapped(self) -> bool:
        return not self.model_fields_set.isdisjoint(GIVES)


class Produce(Settings):
    topic: Topic


class KafkaSettings(Settings):
    brokers: Brokers
    group: Annotated[str, Field(min_length=1, max_length=249)] | None = None
    security: Literal["tls", "none"] | None = None
    allow_plain: bool = False
    sasl: Sasl | None = None
    max_message_bytes: int = Field(default=4_000_000, ge=1000, le=64_000_000)
    consume: dict[Name, Consume] = Field(default_factory=dict)
    produce: dict[Name, Produce] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if find_spec("confluent_kafka") is None:
            raise ValueError("the Kafka client is not installed: pip install 'aml-hub[kafka]'")
        if not (self.consume or self.produce):
            raise ValueError(
                'needs a table under consume or produce, such as consume.payments = { topic = "payments" }'
            )
        if both := self.consume.keys() & self.produce.keys():
            raise ValueError(f"the name {min(both)} is under both consume and produce")
        consumed = [each.topic for each in self.consume.values()]
        if twice := [topic for topic in consumed if consumed.count(topic) > 1]:
            raise ValueError(f"the topic {twice[0]} is consumed twice")
        if loops := {each.topic for each in self.produce.values()}.intersection(consumed):
            raise ValueError(
                f"the topic {min(loops)} is both consumed and produced, so the hub would read its own events"
            )
        if self.security == "none" and not (self.allow_plain or self.is_all_local):
            raise ValueError('security = "none" is for loopback; use tls, or set allow_plain = true')
        return self

    @property
    def is_all_local(self) -> bool:
        return all(map(is_local, self.brokers))
