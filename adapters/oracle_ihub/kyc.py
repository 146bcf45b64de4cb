"""KYC cases: a prospect, and for each alert a risk assessment of it."""

from adapters.oracle_ihub import people
from adapters.oracle_ihub.screening import matches
from adapters.oracle_ihub.shapes import OracleEvent, Shape, link
from adapters.oracle_ihub.text import plain
from adapters.oracle_ihub.wire import Json, derived_number, embedded, percent

_CATEGORIES = {"H": {"h", "high", "veryhigh"}, "M": {"m", "medium"}, "L": {"l", "low", "verylow"}}


class Kyc(Shape):
    title_key = "Case Title Name"

    def dated(self, event: OracleEvent) -> Json:
        return {"Event Date": f"{event.at:%Y-%m-%dT%H:%M:%S}"}

    def links(self, event: OracleEvent) -> Json:
        links = [
            link("Prospect", "Prospect", self._prospect_id, focus=False),
            link("Risk_Assessment", "Risk_Assessment", event.code, focus=True),
        ]
        return {"Event Entity Map": links, **matches(self, event)}

    def entities(self, event: OracleEvent) -> list[Json]:
        shared = {"Data Origin": self.settings.data_origin, "Primary Prospect Flag": "Y"}
        prospect = {
            **people.prospect(self.focus),
            "Prospect Id": self._prospect_id,
            "Prospect Jurisdiction": [self.settings.jurisdiction],
        }
        assessment = {
            "Risk Assessment ID": event.code,
            "Prospect ID": self._prospect_id,
            "prospectMap": [{"Prospect Id": self._prospect_id}],
            "Prospect Type": prospect["Prospect Type"],
            "Risk Assessment Category": self._category(),
            "Risk Assessment Score": percent(event.alert.score),
            "Business Domain": self.settings.business_domain,
            "Jurisdiction": self.settings.jurisdiction,
        }
        return [
            _entity("Prospect", self._prospect_id) | {"prospect": embedded(prospect | shared)},
            _entity("Risk_Assessment", event.code) | {"riskAssesment": embedded(assessment | shared)},
        ]

    def primary_entity(self) -> Json:
        return {"Entity Id": self._prospect_id, "Entity Type": "PROSPECT"}

    @property
    def _prospect_id(self) -> int:
        return derived_number(self.dossier.site.institution, self.focus.code)

    def _category(self) -> str | None:
        """Where the institution and its vendors rate the customer differently, the investigator sees the worst."""
        assessments = self.focus.actor.risk_assessments if self.focus.actor else ()
        ratings = {plain(each.rating) for each in assessments if each.type == "overall"}
        return next((code for code, words in _CATEGORIES.items() if words & ratings), None)


def _entity(entity_type: str, entity_id: int) -> Json:
    unused = dict.fromkeys(["prospect", "riskAssesment", "Business Persisitance", "Data Origin", "Focus Flag"])
    return {"Type": entity_type, "Entity Id": entity_id, **unused}
