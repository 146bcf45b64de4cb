"""Putting the guesses together, and trying them on the file."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice

from adapters.tabular.booking import filled_in_on_booking
from adapters.tabular.cells import fold
from adapters.tabular.columns import columns_of
from adapters.tabular.header import recognise_type, shipped_for
from adapters.tabular.mapping import shipped_mappings
from adapters.tabular.suggest.excerpt import ROWS, Excerpt
from adapters.tabular.suggest.guesses import Guesses
from adapters.tabular.suggest.headings import OF_OTHER_TYPES, rank
from adapters.tabular.suggest.payments import guess_payments
from hub.domain import RecordType
from hub.sdk import ReadOptions, Rejected, Row, UnreadableFile

_REQUIRED = {"occurred_at": ("occurred_at",), "amount": ("amount", "debit_amount")}


def draft_mapping(excerpt: Excerpt, options: ReadOptions, read: Callable[[str], Iterator[Row]]) -> str:
    """`read` gives the file's rows under a mapping."""
    if not excerpt.columns:
        raise UnreadableFile("the file has no columns to map")
    if shipped := shipped_for([list(excerpt.columns)]):
        return f"# guess: the columns are those of the shipped mapping {shipped}.\n{shipped_mappings()[shipped]}"
    guesses = Guesses(excerpt, options, "transaction")
    guess_payments(guesses)
    missing = [name for name, targets in _REQUIRED.items() if not guesses.draft.columns.keys() & set(targets)]
    record_type = options.record_type or _type_of(excerpt, bool(missing))
    if record_type != "transaction":
        guesses, missing = Guesses(excerpt, options, record_type), []
        if record_type in OF_OTHER_TYPES:
            guesses.map_by_names()
        guesses.settle_dates()
    draft = guesses.draft
    for key, value in excerpt.settings.items():
        draft.set(
            key,
            value,
            "" if getattr(options, key, None) else "by the file's content",
            check=key == "encoding" and not options.encoding,
        )
    for key in ("encoding", "delimiter", "sheet"):
        if stated := getattr(options, key):
            draft.set(key, stated, "")

    canonical = [name for name in guesses.free() if fold(name) in columns_of(record_type)]
    # An id that was not chosen counts rows, or repeats.
    ignored = [name for name in canonical if record_type == "transaction" and rank(name, "source_id") is not None]
    left = [name for name in guesses.free() if name not in canonical]
    filled_in = filled_in_on_booking(list(excerpt.columns))
    changing = [name for name in left if record_type == "transaction" and name in filled_in]
    while True:
        reasons = {
            "change when a payment is booked": changing,
            "have canonical names, but values that do not fit": ignored,
            "give the currency of another amount": guesses.ignored,
        }
        if changing or ignored or guesses.ignored:
            why = " or ".join(reason for reason, names in reasons.items() if names)
            draft.set("ignore", changing + ignored + guesses.ignored, f"these {why}")
        count, faults = _try(read, str(draft))
        unfit = [name for name in canonical if name not in ignored and any(f" {name}: " in fault for fault in faults)]
        if not unfit:
            break
        ignored += unfit
    if taken := [name for name in canonical if name not in ignored]:
        draft.notes.append(f"Read under their canonical names: {', '.join(taken)}")
    if unread := [name for name in left if name not in changing]:
        draft.notes.append(f"Not read, and kept in extra: {', '.join(unread)}")
    if others := ", ".join(excerpt.other_lists):
        draft.notes.append(f"CHECK: these lists are not read: {others}. Add them to records, or map them on their own.")
    draft.notes += [f"CHECK: no column was found for {name}, which is required." for name in missing]
    draft.notes.append(f"Tried on the file: {count} rows read, {len(faults)} not.")
    draft.notes += [f"CHECK: {fault}" for fault in faults[:3]]
    return str(draft)


def _type_of(excerpt: Excerpt, lacks_a_column: bool) -> RecordType:
    names = list(excerpt.columns)
    has_money = any(rank(name, role) is not None for name in names for role in ("amount", "debit_amount"))
    is_unnamed = excerpt.settings.get("header") is False
    fits = {
        each: sum(any(rank(name, role, each) is not None for name in names) for role in roles)
        for each, roles in OF_OTHER_TYPES.items()
    }
    has_score = any(rank(name, "score", "alert") is not None for name in names)
    if not lacks_a_column and (has_money or is_unnamed or not (has_score or fits["actor"] > 2 or fits["account"] > 2)):
        return "transaction"
    if is_unnamed:
        return "actor"
    with suppress(UnreadableFile):
        return recognise_type(names)
    if has_money or max(fits.values()) < 2:
        return "transaction"
    return "alert" if has_score else "actor" if fits["actor"] >= fits["account"] else "account"


def _try(read: Callable[[str], Iterator[Row]], mapping: str) -> tuple[int, list[str]]:
    count, faults = 0, []
    try:
        for row in islice(read(mapping), ROWS):
            if isinstance(row.item, Rejected):
                faults.append(f"{row.place}: {row.item.reason}")
            else:
                count += 1
    except UnreadableFile as error:
        faults.append(str(error))
    return count, faults
