"""Screening cases: a candidate, the list entries that it resembles, and how well each matched."""

from datetime import UTC

from adapters.oracle_ihub import people
from adapters.oracle_ihub.parties import Entity, all_parties, matched_in
from adapters.oracle_ihub.shapes import OracleEvent, Shape, link
from adapters.oracle_ihub.wire import Json, derived_number, embedded, percent, stated
from hub.domain import Match, dump_json

_NO_ENTRY = {"Run Skey": None, "Watchlist Skey": None, "Json Text": None}
_NO_CANDIDATE = {"Json Text": None, "Applicant ID": None, "Candidate Skey": None, "Run Skey": None, "Data Origin": None}


class Screening(Shape):
    def dated(self, event: OracleEvent) -> Json:
        return {"Mis Date": _timestamp(event)}

    def links(self, event: OracleEvent) -> Json:
        best, candidates = _best(event), self.candidates(event)
        code = candidates[0].code  # Oracle files a list entry under the candidate's code
        links = [link("WATCHLIST", best.entry_name or best.list_name, code, focus=True)] if best else []
        links += [
            link("candidate", each.name, each.code, focus=not best and each is candidates[0]) for each in candidates
        ]
        return {"Event Entity Map": links, **matches(self, event, code)}

    def entities(self, event: OracleEvent) -> list[Json]:
        return [*map(_list_entry, event.alert.matches), *map(self._candidate, self.candidates(event))]

    def candidates(self, event: OracleEvent) -> list[Entity]:
        """Where a match does not say whom in a payment it is about, all its parties are shown, the other side first."""
        if self.kind != "transaction_screening":
            return [self.focus]
        return matched_in(event.alert, self.dossier) or all_parties(event.alert, self.dossier) or [self.focus]

    def _candidate(self, party: Entity) -> Json:
        where = {"Business Domain": self.settings.business_domain, "Candidate Jurisdiction": self.settings.jurisdiction}
        candidate = _NO_CANDIDATE | {
            "Json Text": embedded(people.candidate(party) | where),
            "Applicant ID": party.code,
            "Data Origin": self.settings.data_origin,
        }
        return {"Type": "CANDIDATE", "Watchlist Matched": _NO_ENTRY, "Candidate Ev": candidate}

    def primary_entity(self) -> None:
        return None


def matches(shape: Shape, event: OracleEvent, code: str | None = None) -> Json:
    """An event lists all its matches, but its watchlist map has room for only the strongest."""
    best = _best(event)
    if best is None:
        return {}
    category = _category(best)
    return {
        "Event Watchlist Map": {
            "Watchlist Skey": str(_key(best)),
            "Event Code": category,
            "Event Type": f"{best.list_name}-{category}" if category else best.list_name,
        },
        "Event Screening Matches": [
            _match(shape, event, match, place, code or shape.focus.code)
            for place, match in enumerate(event.alert.matches)
        ],
    }


def _match(shape: Shape, event: OracleEvent, match: Match, place: int, code: str) -> Json:
    fields = {
        "Alert Id": event.code,
        "TimeStamp": _timestamp(event),
        "Column Score": percent(match.score),
        "Overall Score": percent(event.alert.score),
        "Business Domain": shape.settings.event_domain,
        "Coulmn Name": match.screened_field,
        "Juridiction Code": shape.settings.jurisdiction,
        "Matched Value": match.entry_name,
        "Result Id": derived_number(str(event.code), str(place)),
        "Search String": match.screened_value,
        "Source Entity": "Transaction" if shape.kind == "transaction_screening" else "Customer",
        "Source Key": code,
        "Target Index Name": match.list_name,
        "Target Key": _key(match),
        "Watchlist Key Id": _key(match),
    }
    return {name: str(value) for name, value in stated(fields).items()}


def _list_entry(match: Match) -> Json:
    details = {
        "n_wl_skey": _key(match),
        "n_uid": match.entry_id,
        "v_full_name": match.entry_name,
        "v_wl_type": match.list_name,
        "v_wl_sub_type": _category(match),
        "v_further_information": dump_json(match.entry).decode() if match.entry else None,
    }
    entry = _NO_ENTRY | {"Watchlist Skey": _key(match), "Json Text": embedded(details)}
    return {"Type": "WATCHLIST", "Watchlist Matched": entry, "Candidate Ev": _NO_CANDIDATE}


def _key(match: Match) -> int:
    """Never the list's own number, which in Oracle's tables would be someone else's entry."""
    return derived_number(match.list_name, match.entry_id or "", match.entry_name or "")


def _category(match: Match) -> str | None:
    return "SAN" if (match.category or "").upper().startswith("SANCTION") else match.category


def _best(event: OracleEvent) -> Match | None:
    return max(event.alert.matches, key=lambda match: match.score or 0, default=None)


def _timestamp(event: OracleEvent) -> str:
    return f"{event.at.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"
