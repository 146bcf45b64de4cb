"""The guesses for a file of payments."""

import re
from datetime import date

from adapters.tabular.booking import STATUS_OF
from adapters.tabular.cells import Cells
from adapters.tabular.currencies import is_code, meanings, unit_in
from adapters.tabular.doubts import looks_like_minor_units
from adapters.tabular.numbers import sign_of, split_mark
from adapters.tabular.suggest.guesses import Guesses
from adapters.tabular.suggest.headings import rank
from adapters.tabular.suggest.kinds import guess_way_by_kind
from adapters.tabular.suggest.pairing import currencies_of, family
from adapters.tabular.suggest.spellings import dates_in, is_amount, mostly
from adapters.tabular.words import (
    BALANCE_ROW,
    bare,
    direction_of,
    names_a_currency,
    names_another_amount,
    names_own_currency,
)
from hub.domain import country_code, looks_like_iban, normalise_account_number

_BY_VALUES = "by its values"
_AMOUNTS = ("amount", "debit_amount", "credit_amount")
_PAIRS = ("D C", "DR CR", "DBIT CRDT", "Debit Credit", "S H", "Soll Haben", "Af Bij", "- +", "Out In")
_CURRENCIES = {
    "US": "USD",
    "GB": "GBP",
    "CH": "CHF",
    "PL": "PLN",
    "CZ": "CZK",
    "SE": "SEK",
    "NO": "NOK",
    "DK": "DKK",
    "HU": "HUF",
}
_CARD = re.compile(
    r"(?:^|_)(?:card|karten?|kaart|carte|tarjeta)(?:_|$)|cardholder|cardmember|kreditkarte|karteninhaber"
)
_CARD_REPAID = re.compile(r"payment.{0,20}thank you|autopay|directpay", re.IGNORECASE)
_BESIDE_THE_AMOUNT = re.compile(
    r"(?<!after_)(?<!before_)(?<![a-z])(?:fees?|charges?|commission|tax|vat|rate|gebuhr(?:en)?|kurs|frais|kosten)(?![a-z])"
)
_PENDING_FORMS = {"umsatz gebucht": "umsatz vorgemerkt", "gebucht": "vorgemerkt", "book": "pdng", "posted": "pending"}
_CLOCK = re.compile(r"\d\d?[:.]\d\d(?:[:.]\d\d)?(?: ?[AP]M)?|\d{6}", re.IGNORECASE)
_EXCEL_DAY = re.compile(r"[345]\d{4}(?:[.,]\d+)?")
_AMOUNT_WORD = re.compile("amount|amt|betrag|bedrag|montant|import[eo]|fcy|lcy")
_WORDS = re.compile(r"[^\W\d]{3}")


def guess_payments(guesses: Guesses) -> None:
    _dates(guesses)
    is_statement = _amounts(guesses)
    _parties(guesses, is_statement)
    currency = _currency(guesses)
    _references(guesses)
    _status(guesses)
    _balance_rows(guesses)
    guesses.settle_dates(prefers_month_first=currency == "USD")
    guesses.settle_decimal([text for target in _AMOUNTS for text in guesses.texts(target)])


def _are_amounts(texts: Cells) -> bool:
    return mostly(texts, is_amount)


def _are_plainly_dates(texts: Cells) -> bool:
    """Without a heading to go by, a number of five or six digits is more likely an amount or an id."""
    return dates_in(texts) is not None and not mostly(texts, re.compile(r"\d{1,7}(?:\.\d+)?").fullmatch)


def _are_account_numbers(texts: Cells) -> bool:
    return mostly(texts, lambda text: looks_like_iban(text) or re.fullmatch(r"\S*\d{3}\S*|[-\d .]{6,}", text))


def _dates(guesses: Guesses) -> None:
    draft = guesses.draft
    booked, valued = guesses.named("occurred_at", dates_in), guesses.named("value_date", dates_in)
    unnamed = [] if booked else guesses.holding(_are_plainly_dates)
    if not (found := booked or [name for name in unnamed if name not in valued] or valued):
        for name in guesses.named("occurred_at", lambda texts: mostly(texts, _EXCEL_DAY.fullmatch))[:1]:
            draft.map("occurred_at", name)
            draft.set("day_zero", date(1899, 12, 30), "the dates look like Excel's day numbers", check=True)
        return
    draft.map("occurred_at", found[0], "by its name" if booked else _BY_VALUES, check=not booked and len(found) > 1)
    if clocks := guesses.named("time", lambda texts: mostly(texts, _CLOCK.fullmatch)):
        draft.map("occurred_at", [found[0], clocks[0], *guesses.named("zone")[:1]], "a date and a time")
        if dates_in(guesses.texts("occurred_at")) is None:
            draft.map("occurred_at", found[0])
    if valued:
        draft.map("value_date", valued[0])


def _amounts(guesses: Guesses) -> bool:
    """Whether the rows say which way the money went."""
    draft, excerpt = guesses.draft, guesses.excerpt
    named = [name for name in guesses.named("amount", _are_amounts) if _may_be_the_amount(name)]
    debits, credits = guesses.named("debit_amount", _are_amounts), guesses.named("credit_amount", _are_amounts)
    if debits and credits and not (named and -1 in map(sign_of, excerpt.values(named[0]))):
        draft.map("debit_amount", debits[0], "money that left the own account")
        draft.map("credit_amount", credits[0], "money that came into the own account")
        _doubt_whole_amounts(guesses, guesses.texts("debit_amount") + guesses.texts("credit_amount"))
        return True
    if named:
        draft.map("amount", named[0])
    else:
        numeric = [name for name in guesses.holding(_are_amounts) if _may_be_the_amount(name)]
        if not numeric:
            return False
        best = max(numeric, key=lambda name: (*_looks_like_money(excerpt.values(name)), family(name) != "foreign"))
        draft.map("amount", best, _BY_VALUES, check=len(numeric) > 1)
    texts = guesses.texts("amount")
    if texts and looks_like_minor_units(str(draft.columns["amount"]), texts):
        draft.set("minor_units", True, "the amounts look like cents", check=True)
    else:
        _doubt_whole_amounts(guesses, texts)
    if -1 in map(sign_of, texts) or any(split_mark(text)[1] for text in texts):
        _meaning_of_a_minus(guesses)
        return True
    marks = guesses.named("mark", lambda texts: mostly(texts, direction_of)) or guesses.holding(
        lambda texts: set(map(direction_of, texts)) == {"inbound", "outbound"}
    )
    if not marks or not excerpt.columns[marks[0]]:
        has_sides = all(
            guesses.named(f"{side}_name") or guesses.named(f"{side}_account_number") for side in ("debtor", "creditor")
        )
        return not has_sides and guess_way_by_kind(guesses)
    found = {text.casefold(): text for text in excerpt.columns[marks[0]]}
    pair = next((pair.split() for pair in _PAIRS if found.keys() <= set(pair.casefold().split())), [])
    words = sorted(pair or found.values())
    debit, credit = ([word for word in words if direction_of(word) == way] for way in ("outbound", "inbound"))
    draft.set("debit_credit", {"column": marks[0], "debit": debit, "credit": credit}, "debit is money leaving")
    guesses.set_aside.append(marks[0])
    return True


def _doubt_whole_amounts(guesses: Guesses, texts: Cells) -> None:
    if texts and all(text.strip("-+").isdigit() for text in texts):
        why = "no amount has decimals; if they are in cents or the like, so that 12550 is 125.50, set true"
        guesses.draft.set("minor_units", False, why, check=True)


def _may_be_the_amount(name: str) -> bool:
    return rank(name, "balance") is None and not _BESIDE_THE_AMOUNT.search(bare(name))


def _meaning_of_a_minus(guesses: Guesses) -> None:
    """Most rows of a statement are spending, which many card issuers write without a minus."""
    columns, texts = guesses.excerpt.columns, guesses.texts("amount")
    amounts = columns[str(guesses.draft.columns["amount"])]
    repaid = {
        sign_of(amount)
        for cells in columns.values()
        for amount, text in zip(amounts, cells, strict=True)
        if _CARD_REPAID.search(text)
    }
    is_card = any(_CARD.search(bare(name)) for name in columns)
    lean = sum(map(sign_of, texts))
    if -1 not in map(sign_of, texts) or (lean <= 0 and not is_card and -1 not in repaid):
        guesses.draft.set("negative", "outbound", 'a minus is money leaving; on a card statement it may be "inbound"')
    elif (is_card and lean > 0) or (repaid == {-1} and lean >= 0):
        why = 'it looks like a card statement, where a minus is money received; else set "outbound"'
        guesses.draft.set("negative", "inbound", why, check=True)
    else:
        why = 'a minus was taken as money leaving; if purchases have none, as on many card statements, set "inbound"'
        guesses.draft.set("negative", "outbound", why, check=True)


def _looks_like_money(texts: Cells) -> tuple[bool, bool]:
    return any(re.search(r"[.,]\d\d?(?!\d)", text) for text in texts), -1 in map(sign_of, texts)


def _parties(guesses: Guesses, is_statement: bool) -> None:
    draft = guesses.draft
    fits = {
        "account_number": lambda texts: mostly(texts, re.compile(r"\d").search),
        "name": lambda texts: mostly(texts, _WORDS.search) and not mostly(texts, looks_like_iban),
        "agent_bic": lambda texts: True,
        "country": lambda texts: all(map(country_code, set(texts))),
    }
    for field, fit in fits.items():
        for party in ("own", "counterparty", "debtor", "creditor"):
            names = guesses.named(f"{party}_{field}", fit)
            if field == "account_number" and not names:  # a column called From or Counterparty may hold either
                held = guesses.named(f"{party}_name", _are_account_numbers)
                names = [name for name in held if guesses.excerpt.values(name)]
            if names:
                draft.map(f"{party}_{field}", names[0])
    has_sides = any(target.startswith(("debtor", "creditor")) for target in draft.columns)
    if has_sides and not is_statement and not any(target.startswith("counterparty") for target in draft.columns):
        for target in [target for target in draft.columns if target.startswith("own")]:
            draft.drop(target)
        return
    for field in fits:
        sides = [target for side in ("debtor", "creditor") if (target := f"{side}_{field}") in draft.columns]
        if len(sides) == 1:  # a statement's Payee is the payer on the rows with a credit
            source = draft.columns[sides[0]]
            draft.drop(sides[0])
            is_own = f"counterparty_{field}" in draft.columns or (
                field == "account_number" and _is_constant(guesses, str(source))
            )
            if (target := f"{'own' if is_own else 'counterparty'}_{field}") not in draft.columns:
                draft.map(target, source)
    _unlabelled_parties(guesses)
    for name in guesses.named("ultimate_counterparty_name")[:1]:
        draft.map("ultimate_counterparty_name", name)
    if not is_statement and any(target.startswith(("own", "counterparty")) for target in draft.columns):
        draft.set(
            "negative", "outbound", 'no amount has a minus, so all are money received; else set "inbound"', check=True
        )


def _unlabelled_parties(guesses: Guesses) -> None:
    """Columns such as IBAN and Name, which do not say whose they are. The own account stays the same."""
    draft = guesses.draft
    named = guesses.named("any_account")
    accounts = list(dict.fromkeys(named + guesses.holding(lambda texts: mostly(texts, looks_like_iban))))
    accounts.sort(key=lambda name: not _is_constant(guesses, name))
    title = next(
        filter(looks_like_iban, (part.strip() for cell in guesses.excerpt.titles for part in re.split("[:/]", cell))),
        None,
    )
    for name in accounts:
        texts = guesses.excerpt.columns[name]
        is_known = "counterparty_account_number" in draft.columns or "debtor_account_number" in draft.columns
        by_name = name in named and "iban" not in bare(name) and all(texts)
        is_own = is_known or (not title and (by_name or _is_constant(guesses, name) or len(accounts) > 1))
        if is_own and "own_account_number" not in draft.columns:
            draft.map("own_account_number", name, "the statement's own account", check=not _is_constant(guesses, name))
        elif not is_known:
            draft.map("counterparty_account_number", name, "it is not the own account")
    if title and "own_account_number" not in draft.columns:
        why = "from above the header, so this mapping is for that account only"
        draft.set("own_account_number", normalise_account_number(title), why, "constants", check=True)
    for name in guesses.named("any_bic"):
        is_own = "counterparty_agent_bic" in draft.columns or _is_constant(guesses, name)
        if (target := "own_agent_bic" if is_own else "counterparty_agent_bic") not in draft.columns:
            draft.map(target, name, "by its name and values")
    if not {"counterparty_name", "debtor_name"} & draft.columns.keys():
        if names := guesses.named("any_name"):
            draft.map("counterparty_name", names[0])
        elif guesses.excerpt.settings.get("header") is False and (names := guesses.holding(_are_words)):
            draft.map("counterparty_name", names[0], "the first column of words", check=True)


def _are_words(texts: Cells) -> bool:
    return mostly(texts, lambda text: _WORDS.search(text) and not is_code(text) and not looks_like_iban(text))


def _is_constant(guesses: Guesses, name: str) -> bool:
    texts = guesses.excerpt.values(name)
    return len(set(texts)) == 1 and len(texts) > 1 and len(texts) >= 0.9 * len(guesses.excerpt.columns[name])


def _currency(guesses: Guesses) -> str | None:
    draft, excerpt = guesses.draft, guesses.excerpt
    sources = [str(draft.columns[target]) for target in _AMOUNTS if target in draft.columns]
    amount = sources[0] if sources else ""
    held = [
        name
        for name in guesses.holding(lambda texts: mostly(texts, meanings))
        if names_a_currency(name) or mostly(excerpt.values(name), is_code)
        if _may_be_the_amount(name)
        and (not names_another_amount(name) or (family(name) and family(name) == family(amount)))
    ]
    others = [
        name for name in guesses.holding(_are_amounts) if _AMOUNT_WORD.search(bare(name)) and _may_be_the_amount(name)
    ]
    own = currencies_of(amount, others, held)
    guesses.ignored += [name for name in held if name not in own]
    named = sorted(filter(names_a_currency, own), key=lambda name: not names_own_currency(name))
    unnamed = [name for name in own if name not in named]
    empty = [name for name in guesses.free() if names_own_currency(name) and not excerpt.columns[name]]
    if found := named or unnamed or empty:
        draft.map("currency", found[0], "by its name" if named else _BY_VALUES, check=len(found) > 1)
        return next(iter(guesses.texts("currency")), None)
    texts = [text for name in sources for text in excerpt.values(name)]
    units = {unit_in(text) or getattr(text, "unit", "") for text in (*sources, *texts)} - {""}
    codes = {meanings(unit) for unit in units}
    if codes and all(len(each) == 1 for each in codes):
        draft.notes.append("The currency is read from beside the amounts, or from their heading.")
        return codes.pop()[0]
    possible = max(codes, key=len, default=())
    titles = {unit for cell in excerpt.titles if (unit := unit_in(cell)) and is_code(unit)}
    ibans = [text for text in (*guesses.texts("own_account_number"), *excerpt.titles) if looks_like_iban(text)]
    default = (guesses.options.currency or "").upper()
    of_it = f" for {amount}" if guesses.ignored else ""
    if len(titles) == 1:
        code, why = titles.pop(), "from above the header"
    elif default and (not possible or default in possible):
        code, why = default, f"the file names no currency{of_it}, and this is the default"
    else:
        code = possible[0] if possible else _CURRENCIES.get(ibans[0][:2].upper() if ibans else _country(guesses), "EUR")
        why = f"the file names no currency{of_it}"
    draft.set("currency", code, why, "constants", check=True)
    return code


def _country(guesses: Guesses) -> str:
    """Where the habits of the export show it."""
    headings = bare(" ".join(guesses.excerpt.columns))
    dates = dates_in(guesses.texts("occurred_at"))
    if re.search("routing|check_(?:or|no|number)", headings) or (dates and list(dates.orders) == ["mdy"]):
        return "US"
    return "GB" if "sort_code" in headings else ""


def _references(guesses: Guesses) -> None:
    draft, excerpt = guesses.draft, guesses.excerpt
    ids = guesses.named("source_id", _are_ids)
    # A Reference is often the payer's own text, which next month's file may repeat.
    codes = guesses.named(
        "reference", lambda texts: _are_ids(texts) and all(re.fullmatch(r"\S*\d\S*", t) for t in texts)
    )
    if found := [name for name in ids + codes if len(excerpt.values(name)) >= 0.9 * len(excerpt.columns[name])]:
        draft.map(
            "source_id", found[0], "it must be unique across all files, or leave it out", check=found[0] not in ids
        )
    else:
        draft.notes.append("No column looks like a unique id, so each row gets one from its content.")
    if names := guesses.named("end_to_end_id"):
        draft.map("end_to_end_id", names[0])
    texts = guesses.named("remittance", lambda texts: not all(map(direction_of, texts))) or guesses.named("reference")
    if not texts and excerpt.settings.get("header") is False:
        texts = guesses.holding(_are_words)
    if texts:
        draft.map("remittance", texts if len(texts) > 1 else texts[0], "text about the payment")


def _status(guesses: Guesses) -> None:
    def are_statuses(texts: Cells) -> bool:
        return all(text.lower() in STATUS_OF for text in texts)

    named = guesses.named("status", are_statuses)
    for name in (named or guesses.holding(are_statuses))[:1]:
        guesses.draft.map("status", name, "by its name" if named else _BY_VALUES)
        words = {text.lower() for text in guesses.excerpt.values(name)}
        # The next export may have a pending row, though this one has none.
        words |= {_PENDING_FORMS[word] for word in words if word in _PENDING_FORMS}
        words |= {booked for booked, pending in _PENDING_FORMS.items() if pending in words}
        for word in sorted(words):
            guesses.draft.set(word, STATUS_OF[word], "by the word", "values.status")


def _are_ids(texts: Cells) -> bool:
    """Row numbers start again in the next file, whose payments would then replace these."""
    counts_rows = all(text.isdecimal() and len(text) < 10 and int(text) <= len(texts) for text in texts)
    return len(set(texts)) == len(texts) and not counts_rows


def _balance_rows(guesses: Guesses) -> None:
    for name, texts in guesses.excerpt.columns.items():
        if starts := sorted({found[0] + "*" for text in texts if (found := BALANCE_ROW.match(text))}):
            guesses.draft.set(name, starts, "these rows are balances, not payments", "skip_rows")
