"""Signs in a file's first rows that it means something else than its mapping says."""

import re

from adapters.tabular.currencies import meanings
from adapters.tabular.layout import Layout
from adapters.tabular.reading import Reading
from adapters.tabular.sample import Sample
from adapters.tabular.words import BALANCE_ROW, bare, direction_of, names_own_currency
from hub.sdk import UnreadableFile

_MINOR_NAME = re.compile(r"minor|(?:^|_|in|amount)(?:cents?|pence|centimes)(?:_|$)")
_PADDED = re.compile(r"[-+]?00\d{4,}[-+]?")
UNREAD = "columns that were not read, and are kept in extra: {}"
_MINOR = "amounts were read as whole units but look like cents (set minor_units or implied_decimals in a --mapping): {}"
_BALANCES = "rows that look like balances were read as payments (leave them out with skip_rows in a --mapping), see: {}"


def looks_like_minor_units(label: str, texts: list[str]) -> bool:
    filled = [text for text in texts if text]
    if _MINOR_NAME.search(bare(label)):
        return all(text.strip("-+").isdigit() for text in filled)
    return any(map(_PADDED.fullmatch, filled)) and all(text.strip("-+").isdigit() for text in filled)


def raise_doubts(layout: Layout, reading: Reading, sample: Sample) -> None:
    mapping, notices = reading.mapping, reading.notices
    unread = [layout.labels[position] for position in layout.unread]
    if layout.record_type != "transaction":
        notices.add(UNREAD, unread)
        return
    currencies = [label for label in unread if names_own_currency(label) and any(map(meanings, sample.under(label)))]
    if len(currencies) == 1 and layout.column("currency") not in layout.positions:
        unread.remove(currencies[0])  # `Amounts` reads it
    notices.add(UNREAD, unread)
    parts = [layout.labels[position] for position in layout.sources.get(layout.column("amount"), [])]
    if len(parts) > 1 and not (mapping.swap_parties or mapping.debit_credit):
        numeric = [label for label in parts if direction_of(label) or re.search(r"\d", "".join(sample.under(label)))]
        if len(numeric) > 1 and "amount" in mapping.columns:
            raise UnreadableFile(
                f"--mapping: amount cannot be a list of numbers: name {numeric[0]} and {numeric[1]} as debit_amount "
                "and credit_amount, and the parties as own_account_number, counterparty_name and so on"
            )
    if not mapping.minor_units and mapping.implied_decimals is None:
        notices.add(_MINOR, [label for label in parts if looks_like_minor_units(label, sample.under(label))])
    notices.add(_BALANCES, [label for label in layout.labels if any(map(BALANCE_ROW.match, sample.under(label)))])
