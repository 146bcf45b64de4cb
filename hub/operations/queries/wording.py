"""The steps of a timeline as sentences, with names in place of ids."""

from collections.abc import Collection, Mapping
from datetime import timedelta

from sqlalchemy import select

from hub.cases import membership
from hub.domain import Verdict
from hub.domain.identity import CORE_SOURCE
from hub.operations.queries.deliveries import Attempt
from hub.runtime.unit import Unit
from hub.store.bulk import among
from hub.store.ids import is_id
from hub.store.statements import AnyRow
from hub.store.tables.security import api_keys

ACTIONS = {
    "delivery.retried": "retried",
    "delivery.settled": "settled",
    "delivery.discarded": "discarded",
    "delivery.resent": "sent again",
    "delivery.moved": "moved",
}
WARNINGS = {"warning.sent": "{} was warned.", "warning.retracted": "The warning to {} was retracted."}

_NOUNS = {"actor": "customer", "transaction": "payment"}
_SOURCES = {CORE_SOURCE: "your own systems", "shared": "another institution", "hub": "the hub"}
_DECISIONS = {"release": "released", "hold": "held", "block": "blocked"}
_CHANNELS = {
    "file": "A file",
    "screenings": "A request for screening",
    "verdicts": "A verdict",
    "warnings": "A warning",
}
_WHY_IT_LEFT: Mapping[membership.Reason, str] = {
    "corrected": "it is not about the case's subject",
    "not_taken_in": "nothing shows that the case had it while it was open",
    "gathered": "its customer has another case",
    "removed": "the case was submitted again without it",
}
_RESULTS = {
    "delivered": "{to} took {what}",
    "skipped": "{what} was deliberately not sent to {to}",
    "waiting": "{to} was not ready with {what}",
    "throttled": "{to} asked the hub to slow down",
    "unavailable": "{to} was not available",
    "unknown": "{to} gave no clear answer on {what}",
    "refused": "{what} could not be given to {to}",
}


class Wording:
    def __init__(self, unit: Unit) -> None:
        self._unit, self._config = unit, unit.config

    def system(self, name: str) -> str:
        """A connection by its vendor and its own name, or else a source."""
        if connection := self._config.connections.get(name):
            vendor = connection.adapter.manifest.title
            return vendor if name.casefold() == vendor.casefold() else f"{vendor} ({name})"
        return _SOURCES.get(name, f"the system {name}")

    def people(self, actors: Collection[str]) -> dict[str, str]:
        """By the names that the audit trail has for them."""
        ids = [key for each in actors if is_id(key := each.removeprefix("key:"))]
        keys = self._unit.db.execute(select(api_keys).where(among(api_keys.c.id, ids))) if ids else ()
        named = {f"key:{row.id}": row.name or f"an unnamed {row.role} key" for row in keys}
        ways = {each: each.partition(":") for each in actors}
        plain = {each: name + " on the command line" * (way == "cli") or each for each, (way, _, name) in ways.items()}
        return plain | named

    def message(self, row: AnyRow) -> str:
        if row.connection:
            return _sentence(f"a message came from {self.system(row.connection)}")
        return f"{_CHANNELS.get(row.channel, 'A message')} came from {self.system(row.source)}."

    def event(self, row: AnyRow, changed: Collection[str] | None) -> str:
        about, _, change = row.type.partition(".")
        if about == "screening":
            what = f"screening {_DECISIONS[row.data['decision']]} it" if row.data else "screening decided on it"
        elif about == "verdict":
            what = "the verdict was announced"
        elif change == "created":
            what = "the case was made" if about == "case" else f"the {_NOUNS.get(about, about)} was stored"
        else:
            parts = f" in its {_listed([each.replace('_', ' ') for each in changed])}" if changed else ""
            what = f"the {_NOUNS.get(about, about)} changed{parts}"
        routes = row.routes or {}
        matched = [name for name in routes if routes[name] == "matched"]
        said = [f"this matched the route{'s' * (len(matched) > 1)} {_listed(matched)}"] if matched else []
        said += [f"the route {name} {routes[name]}" for name in routes if routes[name].startswith("matched, ")]
        said += [f"the route {name} could not be evaluated" for name in routes if routes[name].startswith("fault")]
        if not said and (routes or row.type == "alert.created"):
            said = ["this matched no route"]
        return " ".join(map(_sentence, [what, *said]))

    def joining(self, row: AnyRow) -> str:
        alert = f"the alert “{row.title[:80]}”" if row.title else f"an alert from {self.system(row.source)}"
        return _sentence(
            f"{alert} was put in a case" + (f" for {self.system(row.connection)}" if row.connection else "")
        )

    def leaving(self, row: AnyRow) -> str:
        return f"An alert was taken out of a case, because {_WHY_IT_LEFT[row.reason]}."

    def queued(self, row: AnyRow, state: str) -> str:
        by = f" by the route {row.route}" if row.route else ""
        now = "" if state in ("delivered", "skipped") else f" It is now {state}."
        return _sentence(f"{_cargo(row)} was queued for {self.system(row.connection)}{by}") + now

    def attempts(self, row: AnyRow, run: list[Attempt]) -> str:
        """For attempts in a row that ended alike."""
        is_answer = (row.kind, run[0].result) == ("screening", "delivered")
        what = ("{to} answered" if is_answer else _RESULTS[run[0].result]).format(
            to=self.system(row.connection), what=_cargo(row)
        )
        again = f", at {len(run)} attempts over {_roughly(run[-1].at - run[0].at)}" if len(run) > 1 else ""
        return _sentence(what + again)

    def verdict(self, row: AnyRow, verdict: Verdict, people: Mapping[str, str]) -> str:
        outcome, person = verdict.outcome.replace("_", " "), people.get(verdict.decided_by or "", verdict.decided_by)
        if row.echo:
            return _sentence(f"{self.system(row.connection)} confirmed that it has the verdict {outcome}")
        if row.connection:
            who = f"{person} in {self.system(row.connection)}" if person else self.system(row.connection)
            return f"The {row.record_type} was found {outcome} by {who}."
        return f"The {row.record_type} was found {outcome} by {person or 'a caller of the API'}."

    def action(self, row: AnyRow, delivery: AnyRow | None, person: str) -> str:
        if delivery is None:
            bank = self._config.institutions.get(row.details["to"])
            return WARNINGS[row.action].format(bank.name if bank else row.details["to"])
        return f"The delivery to {self.system(delivery.connection)} was {ACTIONS[row.action]} by {person}."

    def finding(self, row: AnyRow) -> str:
        ending = {"resolved": " It has been resolved.", "withdrawn": " Its cause has since gone."}.get(row.state, "")
        return f"A finding was raised: {row.summary}{ending}"


def _cargo(delivery: AnyRow) -> str:
    kinds = {"case": "the case", "verdict": "the verdict", "screening": "the check", "batch": "the batch"}
    about, _, change = (delivery.event_type or "operation.").partition(".")
    noun = "decision" if about == "screening" else _NOUNS.get(about, about)
    return kinds.get(delivery.kind) or (f"the changed {noun}" if change == "updated" else f"the {noun}")


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."


def _listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _roughly(span: timedelta) -> str:
    seconds = max(1, span.total_seconds())
    size, unit = next(pair for pair in ((3600, "hour"), (60, "minute"), (1, "second")) if seconds >= pair[0])
    count = round(seconds / size)
    return f"{count} {unit}{'s' * (count != 1)}"
