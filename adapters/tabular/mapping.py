"""The mapping file, which describes a layout other than the canonical one."""

import tomllib
from datetime import date
from decimal import Decimal
from importlib.resources import files
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from adapters.tabular import limits
from adapters.tabular.cells import fold
from adapters.tabular.columns import RECORDS, Column, Kind, columns_of, statement_columns
from adapters.tabular.patterns import compiled
from adapters.tabular.words import Direction
from hub.domain import RecordType, describe
from hub.sdk import UnreadableFile

_DateFormat = Annotated[str, AfterValidator(lambda text: text and compiled(text).text)]
TimeUnit = Literal["days", "hours", "minutes", "seconds", "milliseconds"]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Swap(_Section):
    """For statements, which name the own account first and say in a column which way the money went."""

    column: str
    values: list[str]
    other_values: list[str] | None = None


class DebitCredit(_Section):
    """The column that says whether the own account paid or received."""

    column: str
    debit: list[str]
    credit: list[str]


class Mapping(_Section):
    type: RecordType | None = None
    encoding: str | None = None
    delimiter: str | None = None
    sheet: str | None = None
    header: bool | None = None
    skip_lines: int = Field(default=0, ge=0)
    records: str | list[str] = []
    date_format: _DateFormat | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    day_zero: date | None = Field(default=None, lt=date(3000, 1, 1))
    time_unit: TimeUnit = "days"
    decimal: Literal[".", ","] | None = None
    minor_units: bool = False
    implied_decimals: int | None = Field(default=None, ge=0, le=9)
    negative: Direction | None = None
    null_values: list[str] | None = None
    ignore: list[str] = []
    columns: dict[str, str | list[str]] = {}
    constants: dict[str, str] = {}
    values: dict[str, dict[str, str]] = {}
    date_formats: dict[str, _DateFormat] = {}
    scales: dict[str, Annotated[Decimal, Field(ge=Decimal("1e-9"), le=10**12)]] = {}
    skip_rows: dict[str, str | list[str]] = {}
    swap_parties: Swap | None = None
    debit_credit: DebitCredit | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        targets = self._targets()
        if self.minor_units and self.implied_decimals is not None:
            raise ValueError("set minor_units or implied_decimals, not both")
        if self.time_unit != "days" and self.day_zero is None:
            raise ValueError("time_unit needs a day_zero to count from")
        if self.swap_parties and self.is_statement():
            raise ValueError("swap_parties does not go with own_ and counterparty_ columns: use debit_credit instead")
        if "amount" in targets and targets & {"debitamount", "creditamount"}:
            raise ValueError("name amount, or debit_amount and credit_amount, not both")
        swap, marks = self.swap_parties, self.debit_credit
        lists = (swap.values, swap.other_values or []) if swap else (marks.debit, marks.credit) if marks else ([], [])
        if set(map(str.casefold, lists[0])) & set(map(str.casefold, lists[1])):
            raise ValueError("one value is listed for both directions")
        debtor, creditor = ({name.removeprefix(side) for name in targets if name.startswith(side)} for side in _SIDES)
        if self.is_statement() and (debtor ^ creditor) & {"name", "accountnumber", "iban", "accountid", "actorid"}:
            raise ValueError(
                "the sides of a statement change from row to row: name its parties as own_account_number, "
                "counterparty_name and so on, or give each column for both the debtor and the creditor"
            )
        return self

    def sources(self, target: str) -> list[str]:
        return as_list(self.columns[target])

    def needs(self) -> list[str]:
        """The columns that a file must have."""
        names = [name for target in self.columns for name in self.sources(target)]
        return [*names, *(marks.column for marks in (self.swap_parties, self.debit_credit) if marks), *self.skip_rows]

    def is_statement(self) -> bool:
        """Whether each row says which way the money went, as seen from an own account."""
        signed = self.negative and not self.swap_parties
        return bool(signed or self.debit_credit or self._targets() & statement_columns().keys())

    def names_parties(self) -> bool:
        return any(name.startswith(_SIDES) for name in self._targets())

    def check_targets(self, record_type: RecordType) -> None:
        for target in (*self.columns, *self.constants, *self.values):
            target_column(record_type, target)
        kinds: dict[str, tuple[Kind, ...]] = {"date_formats": ("moment", "day"), "scales": ("fraction",)}
        for key, fitting in kinds.items():
            for target in getattr(self, key):
                if target_column(record_type, target).kind not in fitting:
                    raise UnreadableFile(f"--mapping: {key} does not apply to the column {target!r}")
        if record_type != "transaction" and (self.swap_parties or self.is_statement()):
            raise UnreadableFile(f"--mapping: a direction is for transactions, not for the type {record_type}")

    def _targets(self) -> set[str]:
        return set(map(fold, (*self.columns, *self.constants)))


_SIDES = ("debtor", "creditor")


def as_list(given: str | list[str]) -> list[str]:
    return [given] if isinstance(given, str) else given


def target_column(record_type: RecordType, name: str) -> Column:
    of_statements = statement_columns() if record_type == "transaction" else {}
    if column := columns_of(record_type).get(fold(name)) or of_statements.get(fold(name)):
        return column
    raise UnreadableFile(f"--mapping: {name!r} is not a canonical column of the type {record_type}")


def shipped_mappings() -> dict[str, str]:
    entries = sorted((files(__package__) / "mappings").iterdir(), key=lambda entry: entry.name)
    return {entry.name.removesuffix(".toml"): entry.read_text("utf-8") for entry in entries}


def load_mapping(text_or_name: str | None, record_type: RecordType | None = None) -> Mapping:
    mapping = _parse(text_or_name)
    stated = record_type or mapping.type
    faults = []
    for each in [stated] if stated else RECORDS:
        try:
            mapping.check_targets(each)
        except UnreadableFile as fault:
            faults.append(fault)
        else:
            return mapping
    raise faults[0]


def _parse(text_or_name: str | None) -> Mapping:
    if text_or_name is None:
        return Mapping()
    shipped = shipped_mappings()
    text = shipped.get(text_or_name, text_or_name).removeprefix("\ufeff")
    if "=" not in text:
        raise UnreadableFile(f"--mapping must be a mapping file or one of: {', '.join(shipped)}")
    if len(text) > limits.MAPPING_LENGTH:
        raise UnreadableFile(f"--mapping: the file is longer than {limits.MAPPING_LENGTH:,} characters")
    try:
        return Mapping.model_validate(tomllib.loads(text))
    except ValueError as error:
        raise UnreadableFile(f"--mapping: {describe(error)}") from None
    except RecursionError:
        raise UnreadableFile("--mapping: the file is nested too deeply") from None
