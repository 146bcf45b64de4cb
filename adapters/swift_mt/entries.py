"""From the entries of a statement to payments. Each is seen from one account, and the other party may be missing."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, date, datetime, time
from decimal import Decimal
from typing import Literal, NamedTuple

from adapters.swift_mt.interim import interim
from adapters.swift_mt.narrative import Named, Narrative, narrative
from adapters.swift_mt.parties import BIC, is_iban
from adapters.swift_mt.statements import Entry, Statement
from adapters.swift_mt.values import NUMBER, date_of, money, reference
from hub.domain import Address, Agent, AgentRole, Money, Party, References, Transaction
from hub.sdk import EntryKeys, Interim, ReadOptions, entry_id, entry_marks

_LINE = re.compile(
    rf"(?P<value_date>[0-9]{{6}})(?P<booked>[0-9]{{4}})? *(?P<mark>[RE]?[CD])[A-Z]? *(?P<amount>{NUMBER}) *"
    r"(?P<code>[A-Z][A-Z0-9 ]{0,3})(?P<reference>.*?)(?://(?P<bank_reference>.*))?"
)
_KINDS: dict[str, Literal["transfer", "direct_debit", "cheque", "return"]] = {
    "TRF": "transfer",
    "STO": "transfer",
    "DDT": "direct_debit",
    "CHK": "cheque",
    "RTI": "return",
}
_DUTCH_NUMBER = re.compile(r"0[0-9]{9}|P[0-9]{9}|[0-9]{2}\.[0-9]{2}\.[0-9]{2}\.[0-9]{3}")
_PASSED_OVER = (
    "Expected entries with no reference to know their booking by were passed over: they come again once booked."
)


class _Line(NamedTuple):
    """Field 61."""

    day: date
    value_date: date | None
    mark: str
    amount: Money
    code: str
    reference: str
    bank_reference: str | None

    @property
    def is_credit(self) -> bool:
        """RD reverses a debit, and so brings money in."""
        return self.mark in ("C", "EC", "RD")


class EntryReader:
    """Reads the statements of one file in turn, since equal entries are numbered on from one page to the next."""

    def __init__(self, options: ReadOptions) -> None:
        self._options = options
        self._previous = Statement()
        self._seen: Counter[tuple[str, bool]] = Counter()
        self._report = object()
        self._page: tuple[str, ...] = ()
        self._has_passed_over = False
        self._interim: Interim | None = None

    def read(
        self, statement: Statement, message_type: str
    ) -> Iterator[tuple[Transaction, EntryKeys] | ValueError | None]:
        """A result for each entry. None is for one that is passed over."""
        self._turn_to(statement)
        lines = [self._line(entry, statement) for entry in statement.entries]
        warnings = _doubts(statement, lines, message_type)
        self._interim = interim(statement, _bank_references(lines)) if message_type == "MT942" else None
        if not self._options.timezone:
            warnings.append("the entry's date has no time zone and none is set: read as UTC")
        for entry, line in zip(statement.entries, lines, strict=True):
            try:
                yield self._payment(entry, line, statement, message_type, warnings) if isinstance(line, _Line) else line
            except ValueError as error:
                yield error

    def _turn_to(self, statement: Statement) -> None:
        previous, self._previous = self._previous, statement
        follows = (
            statement.identification == previous.identification
            and statement.opening is not None
            and statement.opening == previous.closing
            and (statement.number, statement.entries) != (previous.number, previous.entries)
        )
        if not follows:
            self._start_report()
            # Without the pages before it, this one's entries cannot be numbered on, and must not pass for theirs.
            self._page = (statement.number, str(statement.opening)) if statement.is_later_page else ()
        elif not statement.is_later_page:
            self._page = ()
            if _days(statement).isdisjoint(_days(previous)):
                self._start_report()

    def _start_report(self) -> None:
        self._seen.clear()
        self._report = object()

    def _line(self, entry: Entry, statement: Statement) -> _Line | ValueError:
        found = _LINE.fullmatch(entry.lines[0]) if entry.lines else None
        if not found:
            return ValueError("field 61 has no date, C or D, amount and type written like 260301D12,50NTRF")
        value_date = date_of(found["value_date"])
        day = _booking_day(found["value_date"], found["booked"]) or value_date
        if not day:
            return ValueError("field 61 does not start with a valid date, written YYMMDD")
        if not (currency := statement.currency or self._options.currency):
            return ValueError("the statement has no balance or field 34F to give its currency: set --currency")
        try:
            amount = money(currency + found["amount"], "61")
        except ValueError as error:
            return error
        banks = reference((found["bank_reference"] or "").strip())
        return _Line(day, value_date, found["mark"], amount, found["code"].strip(), found["reference"].strip(), banks)

    def _payment(
        self, entry: Entry, line: _Line, statement: Statement, message_type: str, warnings: list[str]
    ) -> tuple[Transaction, EntryKeys] | None:
        bank, account = statement.account()
        if not account:
            raise ValueError("the statement has no field 25 to give its account")
        told = narrative(entry.narrative)
        is_pending = line.mark.startswith("E")
        if is_pending and not (entry_marks(line.bank_reference, line.day) or told.uetr):
            if not self._has_passed_over:
                self._options.notice(_PASSED_OVER)
            self._has_passed_over = True
            return None
        kind = "return" if told.is_return else "reversal" if line.mark[0] == "R" else _KINDS.get(line.code[1:])
        goes_back = kind in ("return", "reversal")
        debtor, creditor = _sides(told, Named(account=account, bank=bank), line.is_credit, goes_back)
        other = debtor if line.is_credit else creditor
        other.account = other.account or _leading_account(entry, account)
        owners = None if line.reference in ("EREF", "PREF", "MARF") else reference(line.reference)
        references = References(instruction_id=owners, end_to_end_id=reference(told.end_to_end_id))
        ultimate_debtor, ultimate_creditor = told.parties.get("ultimate_debtor"), told.parties.get("ultimate_creditor")
        stated = "".join([*entry.lines[1:], *entry.narrative])
        charges = _coded_amounts(stated, "CHGS")
        is_in_currency = {each.currency for each in charges} == {line.amount.currency}
        extra = {
            "booked_charges": f"{charges[0].value:f}" if is_in_currency and len(set(map(str, charges))) == 1 else None,
            "account_servicer": statement.servicer(),
            "account_servicer_reference": line.bank_reference,
            "bank_transaction_code": line.code,
            "statement_information": _text([text.strip() for text in statement.information]),
        }
        source_id, keys = self._identity(entry, line, account, told.uetr)
        named_by = (line.bank_reference, owners, references.end_to_end_id)
        if self._interim and not (told.uetr or any(entry_marks(each, None) for each in named_by)):
            keys = keys._replace(interim=self._interim)
        payment = Transaction(
            source_id=source_id,
            occurred_at=datetime.combine(line.day, time(), self._options.timezone or UTC),
            amount=line.amount,
            uetr=told.uetr,
            debtor=_party(debtor),
            creditor=_party(creditor),
            ultimate_debtor=_party(ultimate_debtor) if ultimate_debtor else None,
            ultimate_creditor=_party(ultimate_creditor) if ultimate_creditor else None,
            agents=(*_agent(debtor, "debtor_agent"), *_agent(creditor, "creditor_agent")),
            kind=kind,
            direction="inbound" if line.is_credit else "outbound",
            status="pending" if is_pending else "completed",
            message_type=message_type,
            references=references.model_copy(update={"message_id": reference(statement.reference)}),
            original_references=references if goes_back and references != References() else None,
            value_date=line.value_date,
            instructed_amount=next(iter(_coded_amounts(stated, "OCMT")), None),
            remittance=_text(told.remittance),
            instructions=_text([text for text in (*entry.lines[1:], *told.other) if text != other.account]),
            extra={key: value for key, value in extra.items() if value},
            warnings=(*warnings, *entry.warnings, *([] if line.value_date else ["the value date is not a valid date"])),
        )
        return payment, keys

    def _identity(self, entry: Entry, line: _Line, account: str, uetr: str | None) -> tuple[str, EntryKeys]:
        day = line.value_date or line.day
        marks: tuple[object, ...] = entry_marks(line.bank_reference, day) or ((uetr,) if uetr else ())
        is_unique = len(marks) < 2
        if not marks:
            text = "".join("".join([*entry.lines[1:], *entry.narrative]).split())
            marks = (str(day), str(line.day), line.mark, reference(line.reference), text, *self._page)
        found = entry_id(account, line.is_credit, line.amount, *marks)
        self._seen[key := (found, line.mark.startswith("E"))] += 1
        undated = found if is_unique else entry_id(account, line.is_credit, line.amount, marks[0])
        source_id = found if self._seen[key] == 1 else f"{found}:{self._seen[key]}"
        return source_id, EntryKeys(self._report, (undated,), is_unique)


def _coded_amounts(text: str, code: str) -> list[Money]:
    """As in `/OCMT/EUR12,50/`. One that cannot be read stays in the entry's text."""
    found = []
    for written in re.findall(rf"/{code}/ ?([A-Z]{{3}}) ?({NUMBER})(?![0-9.,])", text):
        with suppress(ValueError):
            found.append(money("".join(written[:2]), "86"))
    return found


def _bank_references(lines: list[_Line | ValueError]) -> list[str]:
    marks = (entry_marks(line.bank_reference, line.day) for line in lines if isinstance(line, _Line))
    return [" ".join(each) for each in marks if each]


def _days(statement: Statement) -> set[str]:
    return {line[:6] for entry in statement.entries for line in entry.lines[:1]}


def _booking_day(value_date: str, written: str | None) -> date | None:
    """It has no year, and around New Year that is not the value date's."""
    if not written:
        return None
    months_later = int(written[:2]) - int(value_date[2:4])
    year = int(value_date[:2]) + (months_later < -6) - (months_later > 6)
    return date_of(f"{year % 100:02}{written}")


def _doubts(statement: Statement, lines: list[_Line | ValueError], message_type: str) -> list[str]:
    if message_type != "MT940":
        return []
    if statement.closing is None:
        return ["the statement has no closing balance, and may be cut short"]
    booked = (line for line in lines if isinstance(line, _Line) and not line.mark.startswith("E"))
    moved = sum((line.amount.value if line.is_credit else -line.amount.value for line in booked), Decimal(0))
    if statement.opening is None or statement.opening + moved == statement.closing:
        return []
    return ["the statement's entries do not lead from its opening to its closing balance"]


def _sides(told: Narrative, own: Named, is_credit: bool, goes_back: bool) -> tuple[Named, Named]:
    """The debtor and the creditor as the money flows."""
    near_role, far_role = ("creditor", "debtor") if is_credit else ("debtor", "creditor")
    near, far = told.parties.get(near_role), told.parties.get(far_role)
    if goes_back and near and near.account != own.account:  # it keeps the roles of the payment that it undoes
        near, far = far, near
    other = told.party()
    for side, named in ((own, near), (other, far)):
        if named:
            for attribute in ("name", "account", "bank"):
                held, given = getattr(side, attribute), getattr(named, attribute)
                setattr(side, attribute, held or given)
                told.other += [given] if held and given != held else []
            side.address += named.address
    return (other, own) if is_credit else (own, other)


def _leading_account(entry: Entry, own: str) -> str:
    """Banks that give field 86 no structure put the other account first in it, or on the second line of field 61."""
    for text in (*entry.lines[1:2], *entry.narrative[:1]):
        word = text.split()[0]
        is_dutch = own.startswith("NL") or (own.isdigit() and len(own.lstrip("0")) <= 9 <= len(own) <= 10)
        if word != own and (is_iban(word) or (is_dutch and _DUTCH_NUMBER.fullmatch(word))):
            return word
    return ""


def _party(named: Named) -> Party:
    lines = tuple(filter(None, named.address))
    address = Address(lines=lines) if lines else None
    return Party(name=named.name or None, account_number=named.account or None, address=address)


def _agent(named: Named, role: AgentRole) -> tuple[Agent, ...]:
    if not named.bank:
        return ()
    return (Agent(role=role, bic=named.bank) if BIC.fullmatch(named.bank) else Agent(role=role, bank_code=named.bank),)


def _text(lines: list[str]) -> str | None:
    return "\n".join(filter(None, lines)) or None
