"""What banks call their columns in English, German, Dutch, French, Spanish, Italian, Portuguese, Polish, Czech and
the Nordic languages.

Each entry is a list of patterns for a name without accents, spaces or punctuation. An earlier pattern is a better fit.
"""

import re
from functools import lru_cache

from adapters.tabular.cells import fold
from adapters.tabular.currencies import unit_in
from adapters.tabular.words import bare

_TX = "(?:transaction|txn|trx|tx|trans|payment|transactie|transaktions?|entry|booking|buchungs|transfer)"
_ACCOUNT = (
    "(?:iban|bban|account|acct|acc|konto|kto|rekening|compte|cuenta|conto|conta|rachunek|rachunku|konta|ucet|uctu|tili)"
    "(?:number|no|nr|num|nummer|id|iban|bban)*"
)
_NUMBER_OF = "(?:n|no|nr|num|numero|numer|cislo)?(?:de|du|di|da)?"
_NAME = "(?:name|nm|naam|nom|nombre|nome|nazwa|nazev|namn|navn|dane)(?:de|du|del|dela|des|van)?"
_BIC = "(?:bank|agent)?(?:bic|swift)(?:code|swiftcode|bic)?"
_COUNTRY = "(?:country|land|pays|pais|paese|kraj)(?:code)?"
_PARTIES = {
    "counterparty": "(?:counter(?:party|part)?|cpty|cpt|ctpy|ctrpty|cntrpty|cparty|cp"
    "|contra|other(?:party)?|partner|opposite|gegen(?:partei|seite)?"
    "|tegen(?:partij)?|contrepartie|tiers|contraparte|contrapartida|controparte|kontrahenta?|proti(?:strany)?"
    "|mot(?:part)?"
    "|zahlungsbeteiligter|merchant|nadawc[ay]odbiorc[ay]|odbiorc[ay]nadawc[ay]|payeepayer|payerpayee)",
    "debtor": "(?:debtor|dbtr|payer|sender|originator|orig|remitter|ordering(?:customer|party)?|from|source"
    "|auftraggeber(?:in)?"
    "|zahlungspflichtiger?|absender|betaler|opdrachtgever|emetteur|donneurdordre|debiteur|ordenante|remitente|ordinante"
    "|nadawc[ay]|zrodlowy|avsandare|afsender|maksaja)",
    "creditor": "(?:creditor|cdtr|payee|beneficiary|benef|bene|recipient|receiver|to|dest|destination|target"
    "|(?:zahlungs)?empfae?nger(?:in)?"
    "|begue?nstigter|begunstigde|ontvanger|beneficiaire|destinataire|beneficiario|destinatario|odbiorc[ay]|docelowy"
    "|mottagare|modtager|mottaker|saaja)",
    "own": "(?:own|our|my|customer|client|holder|eigen(?:e|es)?|auftrags?|local)",
}
_AMOUNT = "(?:amount|amt|betrag|umsatz|bedrag|montant|importe|importo|montante|kwota|castka|belopp|belob|belop|maara)"
_HEADINGS = {
    "occurred_at": "occurredat (?:booking|booked|book|posting|posted|post|entry)(?:date|dt|day|at|on)?(?:time)? "
    "buchung(?:stag|sdatum)? boek(?:ings)?datum date(?:de)?(?:comptable|comptabilisation) datacontabile fechacontable "
    f"dataksiegowania bokf[a-z]*(?:dag|datum|dato) bogfort(?:dato)? kirjauspaiva {_TX}(?:date|datum|dag|dato)(?:time)? "
    "date(?:de|d|del)?operation (?:fecha|f)(?:de)?operacion data(?:da|de|di)?(?:operazione|operacji|transakcji"
    "|mov[a-z]*) "
    "(?:date|datum|data|fecha|dato|dag|day)(?:time|utc)? (?:time)?stamp starteddate completeddate created(?:at"
    "|on|date)? "
    f"{_TX}time(?:stamp)? time",
    "time": f"(?:{_TX}|posting)?(?:time|uhrzeit|zeit|tijd|tijdstip|heure|hora|ora|godzina|cas|tid|clock)",
    "value_date": "value(?:date|day)? valuta(?:datum|tag|date|dag)? wertstellung(?:sdatum)? wert rentedatum rentedato "
    "date(?:de)?valeur (?:fecha|f|data)(?:de)?valor data(?:di)?valuta datawaluty interestdate arvopaiva",
    "amount": f"{_AMOUNT} {_TX}{_AMOUNT}(?:amount|value)? {_AMOUNT}(?:value|in|en|minor|cents|incents"
    "|minorunits|operacji"
    "|transakcji|de(?:l|la)?operat?c?ion) signedamount (?:source|sent|paid)(?:amount|amt) amount(?:sent|paid) "
    f"(?:billed|billing|booked|posted|charged|settled|settlement|account){_AMOUNT} {_TX}?(?:{_AMOUNT}lcy|lcy{_AMOUNT}) "
    "sum summe somme valor value objem monto cantidad gross "
    "brutto net",
    "debit_amount": f"{_AMOUNT}?(?:debits?|debet|debito|dr|soll|belastung(?:en)?|lastschrift|ausgang|af|uit"
    "|cargos?|debe|dare"
    f"|addebiti|uscite|obciazeni[ae]|withdrawals?|paidout|moneyout|out|outflow|uttag|ut){_AMOUNT}?",
    "credit_amount": f"{_AMOUNT}?(?:credits?|kredit|credito|cr|haben|gutschrift(?:en)?|eingang|bij|abonos?|haber|avere"
    f"|accrediti|entrate|uznani[ae]|deposits?|paidin|moneyin|in|inflow|insattning|inn){_AMOUNT}?",
    "mark": "(?:dc|cd|drcr|crdr|sh|afbij|bijaf|sollhaben|debitcredit|creditdebit|debetcredit|cdtdbt)"
    "(?:ind|indicator|flag|kennzeichen|mark)? direction sign sens signo segno richtung",
    "balance": ".*(?:balance|saldo|solde|kontostand|zustatek).*",
    "source_id": f"sourceid {_TX}(?:id|uuid) id uuid id(?:de)?(?:transaction|transaccion|transazione|transakcji"
    "|pohybu) "
    f"{_TX}(?:reference|ref|referenz|referentie|number|nummer|no|nr|code) bank(?:reference|ref|referenz)",
    "reference": "ref(?:erence|erenz|erentie|erencia|erens)?(?:no|nr|number|nummer)? riferimento",
    "end_to_end_id": "(?:kundenreferenz)?endtoend(?:id|reference|ref)?",
    "status": f"{_TX}?(?:status|state) statut estado stato",
    "remittance": "remittance.* verwendungszweck\\d* "
    "(?:omschrijving|(?:vrije)?mededeling(?:en)?|description|libelle)\\d* "
    f"(?:{_TX})?(?:description|details|narrative|memo) paymentreference communications? libelle.* motif concepto "
    "descripcion causale descrizione.* descricao descritivo tytul.* opis.* zprava.* meddelande beskrivning beskrivelse "
    "te[xk]st viesti rubrik beschreibung buchungstext message particulars",
    "counterparty_name": "(?:begue?nstigter|(?:zahlungs)?empfae?nger|auftraggeber)(?:zahlungspflichtiger"
    "|auftraggeber|empfae?nger"
    "|begue?nstigter) naamomschrijving namedescription",
    "zone": "(?:time)?zone tz zeitzone",
    "ultimate_counterparty_name": "naamuiteindelijkepartij ultimate(?:counter)?party(?:name)?",
    "any_name": _NAME,
    "any_account": f"{_NUMBER_OF}{_ACCOUNT}",
    "any_bic": _BIC,
}
for _role, _party in _PARTIES.items():
    for _field, _word in (("account_number", _NUMBER_OF + _ACCOUNT), ("agent_bic", _BIC), ("country", _COUNTRY)):
        _HEADINGS[f"{_role}_{_field}"] = f"{_party}{_word}(?:{_ACCOUNT})? {_word}(?:de|du|del|dela|des|van)?{_party}"
    _named = (
        f"{_party}{_NAME} {_NAME}{_party} {_party}"
        if _role != "own"
        else f"{_party}{_NAME} accountholder kontoinhaber card(?:member|holder)"
    )
    _HEADINGS[f"{_role}_name"] = f"{_named} {_HEADINGS.get(f'{_role}_name', '')}"
_HEADINGS["own_account_number"] += " own auftraggeberkonto"
_HEADINGS["counterparty_account_number"] += " (?:cislo|nazev)?protiuctu"

OF_OTHER_TYPES = {
    "actor": {
        "source_id": "(?:customer|client|party|kunden?|klant|cust)?(?:id|no|nr|number|nummer) (?:id|numero|n)cliente?",
        "name": f"(?:full|customer|client|company|kunden|klant)?{_NAME}(?:complet|completo)? firma",
        "first_name": "firstname givenname forename vorname voornaam prenom imie fornamn",
        "last_name": "lastname surname familyname nachname achternaam nomdefamille apellidos? cognome nazwisko "
        "efternamn",
        "birth_date": "birthdate dateofbirth dob born birthday geburts(?:datum|tag) geboortedatum date(?:de)?naissance "
        "(?:fecha|data)(?:de|di)?(?:nacimiento|nascita|nascimento|urodzenia)",
        "nationalities": "nationalit(?:y|ies|at|eit|e|a) citizenship staatsangehorigkeit nacionalidade? obywatelstwo",
        "country": f"{_COUNTRY}(?:ofresidence)?",
        "address_street": "street strasse straat rue calle via ulica",
        "address_postal_code": "(?:postal|post|zip)code zip plz postleitzahl codepostal codigopostal cap",
        "address_city": "city town ort stadt (?:woon)?plaats ville ciudad citta miasto",
        "emails": "e?mail(?:address|adresse|adres)? courriel correo",
        "phones": "(?:tele)?phone(?:number)? mobile telefo+no?",
    },
    "account": {
        "source_id": "(?:account)?id",
        "account_number": _HEADINGS["any_account"],
        "holder_actor_id": "(?:holder|owner|customer|client|kunden?|klant)(?:id|no|nr|number|nummer)",
        "bic": _BIC,
        "opened_on": "open(?:ed|ing)?(?:on|date) eroffnungsdatum openingsdatum datedouverture",
    },
    "alert": {
        "source_id": "(?:alert)?(?:id|key|no|number)",
        "score": "(?:risk|alert|fraud)?score",
        "raised_at": "(?:alert|raised|created)?(?:date|at|on|time|timestamp)",
        "reason": "reason (?:rule|scenario)(?:name)? description",
        "actor_id": "(?:actor|customer|client)(?:id|no|number)",
        "account_number": _HEADINGS["any_account"],
        "transactions": f"{_TX}ids?",
    },
}


def rank(name: str, role: str, record_type: str = "transaction") -> int | None:
    """How well a heading fits a role, where 0 is best, or None."""
    patterns = _compiled((_HEADINGS if record_type == "transaction" else OF_OTHER_TYPES[record_type])[role])
    keys = _keys(name)
    return next((at for at, pattern in enumerate(patterns) if any(map(pattern.fullmatch, keys))), None)


def is_known(name: str) -> bool:
    return any(rank(name, role) is not None for role in _HEADINGS) or any(
        rank(name, role, record_type) is not None for record_type, roles in OF_OTHER_TYPES.items() for role in roles
    )


@lru_cache(maxsize=4096)
def _keys(name: str) -> set[str]:
    """As it stands, and without a unit or a remark in brackets."""
    name = name[:200]
    short = re.sub(r"[(\[].*?[)\]]|(?i:\beuros?\b)", "", name)
    if unit := unit_in(short):
        short = re.sub(rf"(?i)(?:\b(?:in|en) )?{re.escape(unit)}(?![a-z])", "", short)
    return {fold(bare(name)), fold(bare(short))} - {""}


@lru_cache(maxsize=256)
def _compiled(patterns: str) -> list[re.Pattern[str]]:
    return [re.compile(pattern) for pattern in patterns.split()]
