"""A match, and the shapes in which it leaves ThetaRay."""

from dataclasses import dataclass
from typing import Any

_LISTS = {"sanctioned": ("SANDBOX SANCTIONS", "SANCTION"), "exposed": ("SANDBOX PEP", "PEP")}


@dataclass(frozen=True)
class Hit:
    entity_type: str
    text: str
    list_name: str
    category: str

    @property
    def _record_id(self) -> str:
        return f"{self.category}-1"

    def in_reply(self) -> dict[str, Any]:
        listed = {"list": self.list_name, "listCategory": self.category, "recordId": self._record_id}
        return {"entityType": self.entity_type, "score": "0.93", **listed, "dateOfUpload": "2026-01-05T04:00:00.000"}

    def in_callback(self) -> dict[str, Any]:
        listed = {"list": self.list_name, "listCategory": self.category.title(), "recordID": self._record_id}
        return {"entityType": self.entity_type, **listed}

    def externalised(self) -> dict[str, Any]:
        entry = {
            "dataID": self._record_id,
            "name": {"givenName": "Listed", "surname": "Example"},
            "dataset": {"label": self.list_name, "category": self.category},
        }
        listed = {"type": "INDIVIDUAL", "name": self.list_name, "programs": ["TEST"], "matchScore": 93}
        found = [{**listed, "listData": entry}]
        return {"eventType": self.entity_type, "eventData": {"name": self.text}, "listInfoData": found}


def find(texts: list[tuple[str, str]], private_names: set[str]) -> list[Hit]:
    hits = []
    for entity_type, text in texts:
        hits += [Hit(entity_type, text, *listed) for word, listed in _LISTS.items() if word in text.lower()]
        if text.lower() in private_names:
            hits.append(Hit(entity_type, text, "PRIVATE LIST", "PRIVATE"))
    return hits
