"""From a message to the payment in it."""

import re
from datetime import UTC, date, datetime, time
from hashlib import blake2b
from zoneinfo import ZoneInfo

from adapters.swift_mt.false_tags import mended
from adapters.swift_mt.message import Field, Message, first, lines
from adapters.swift_mt.parties import agent, party
from adapters.swift_mt.values import date_of, money, reference
from hub.domain import Agent, AgentRole, Money, Party, References, Transaction, Underlying, dump_json

TYPES = ("MT103", "MT202", "MT202COV")

_CORRESPONDENTS: dict[str, AgentRole] = {
    "53": "instructing_reimbursement_agent",
    "54": "instructed_reimbursement_agent",
    "55": "third_reimbursement_agent",
    "56": "intermediary_agent",
    "57": "creditor_agent",
}
_CUSTOMER_ROLES: dict[str, AgentRole] = {"52": "debtor_agent", **_CORRESPONDENTS}
_EXTRA = {
    "13C": "time_indications",
    "23B": "bank_operation_code",
    "36": "exchange_rate",
    "71A": "charge_bearer",
    "71F": "sender_charges",
    "71G": "receiver_charges",
    "77B": "regulatory_reporting",
}
_RETURN = re.compile(r"^/(?:RETN|REJT)/", re.MULTILINE)


def payment(message: Message, timezone: ZoneInfo | None) -> Transaction:
    source_id = _source_id(message)
    warnings = [] if timezone else ["the value date has no time zone and none is set: read as UTC"]
    all_fields, stray = mended(message, warnings)
    if all_fields is not message.fields:
        message = message._replace(fields=all_fields)
    fields, cover = _sequences(message)
    day, amount = _settlement(fields)
    if message.type == "MT103":
        debtor, creditor = party(first(fields, "50"), warnings), party(first(fields, "59"), warnings)
        required = ["20", "50", "59"]
    else:
        debtor, creditor = (party(first(fields, number), warnings, is_bank=True) for number in ("52", "58"))
        if message.sender and not first(fields, "52"):  # the sender then pays on its own behalf
            debtor = Party(kind="organisation", bic=message.sender)
        required = ["20", "58", *(("50", "59") if message.type == "MT202COV" else ())]
    warnings += [f"field {number} is missing" for number in required if not first(message.fields, number)]
    for sequence in (fields, cover):
        _refuse_repeated_parties(sequence)
    tags = {field.tag for field in fields}
    is_return = "72" in tags and _RETURN.search(_text(fields, "72") or "")
    own, related = _reference(fields, "20"), _reference(fields, "21")
    original = (_coded(fields, "72", "MREF") or related) if is_return else None
    return Transaction(
        source_id=source_id,
        occurred_at=datetime.combine(day, time(), timezone or UTC),
        amount=amount,
        uetr=message.user_header.get("121", "").lower() or None,
        debtor=debtor,
        creditor=creditor,
        agents=_agents(message, fields, warnings),
        underlying=_underlying(cover, warnings) if cover else None,
        kind="return" if is_return else "transfer",
        message_type=message.type,
        references=References(message_id=own, instruction_id=own, end_to_end_id=_coded(fields, "70", "ROC") or related),
        original_references=References(instruction_id=original) if original else None,
        value_date=day,
        instructed_amount=_instructed(fields, warnings),
        purpose=_text(fields, "26T"),
        remittance=_text(fields, "70", "77T"),
        instructions="\n".join(lines(message.fields, "23E", "72") + stray) or None,
        extra={name: found for tag, name in _EXTRA.items() if tag in tags and (found := _text(fields, tag))},
        warnings=tuple(warnings),
    )


def _source_id(message: Message) -> str:
    """Senders reuse field 20, so the content decides. Session numbers and trailers change when a message is resent."""
    content = [message.type, message.sender, message.receiver, message.user_header.get("121", "").lower()]
    digest = blake2b(
        dump_json([*content, [(field.tag, field.lines) for field in message.fields]]), digest_size=12
    ).hexdigest()
    return f"{message.type}:{(_reference(message.fields, '20') or '')[:70]}:{digest}"


def _sequences(message: Message) -> tuple[list[Field], list[Field]]:
    """In a cover payment the customers' transfer starts at field 50, and uses some field numbers a second time."""
    fields = message.fields
    if message.type == "MT202COV":
        for index, field in enumerate(fields):
            if field.number in ("50", "59"):
                return fields[:index], fields[index:]
    return fields, []


def _refuse_repeated_parties(fields: list[Field]) -> None:
    """Taking one of two beneficiaries would hide the other from screening."""
    numbers = [field.number for field in fields]
    for number in ("50", "58", "59"):
        if numbers.count(number) > 1:
            raise ValueError(f"field {number} is repeated")


def _settlement(fields: list[Field]) -> tuple[date, Money]:
    found = lines(fields, "32A")
    if len(found) != 1:
        raise ValueError("field 32A has more than one line, or is repeated" if found else "field 32A is missing")
    day = date_of(found[0])
    if day is None:
        raise ValueError("field 32A does not start with a valid date, written YYMMDD")
    return day, money(found[0][6:].strip(), "32A")


def _instructed(fields: list[Field], warnings: list[str]) -> Money | None:
    written = _text(fields, "33B")
    try:
        return money(written, "33B") if written else None
    except ValueError as error:
        warnings.append(str(error))
        return None


def _agents(message: Message, fields: list[Field], warnings: list[str]) -> tuple[Agent, ...]:
    ends: dict[AgentRole, str | None] = {"instructing_agent": message.sender, "instructed_agent": message.receiver}
    named = _named_agents(fields, _CUSTOMER_ROLES if message.type == "MT103" else _CORRESPONDENTS, warnings)
    if message.type == "MT103":  # the standard leaves out 52 and 57 where they are the sender and the receiver
        ends["debtor_agent"] = None if first(fields, "52") else message.sender
        ends["creditor_agent"] = None if first(fields, "57") else message.receiver
    return (*(Agent(role=role, bic=bic) for role, bic in ends.items() if bic), *named)


def _named_agents(fields: list[Field], roles: dict[str, AgentRole], warnings: list[str]) -> tuple[Agent, ...]:
    return tuple(agent(field, roles[field.number], warnings) for field in fields if field.number in roles)


def _underlying(fields: list[Field], warnings: list[str]) -> Underlying:
    return Underlying(
        debtor=party(first(fields, "50"), warnings),
        creditor=party(first(fields, "59"), warnings),
        agents=_named_agents(fields, _CUSTOMER_ROLES, warnings),
        instructed_amount=_instructed(fields, warnings),
        remittance=_text(fields, "70"),
    )


def _text(fields: list[Field], *tags: str) -> str | None:
    return "\n".join(lines(fields, *tags)) or None


def _reference(fields: list[Field], tag: str) -> str | None:
    found = lines(fields, tag)
    return reference(found[0]) if found else None


def _coded(fields: list[Field], tag: str, code: str) -> str | None:
    """The value after a code word such as `/MREF/`. A double slash starts the next code."""
    for line in lines(fields, tag):
        if line.startswith(f"/{code}/"):
            return line.removeprefix(f"/{code}/").partition("//")[0].strip() or None
    return None
