"""From answers and verdicts to a decision. Nothing here touches the database."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

from hub.config.conditions import Unevaluable
from hub.config.policies import Decision, Rule
from hub.decisions.answers import VendorAnswer
from hub.sdk.coverage import is_within

ReasonKind = Literal["alert", "hit", "missing", "rule", "fault", "verdict", "unread", "blocked_before"]


class Reason(NamedTuple):
    kind: ReasonKind
    about: str
    """An alert's or a verdict's id, an earlier screening's, or the name of a vendor, a rule or a field."""


@dataclass(frozen=True)
class Ruling:
    """What the rules made of the answers. It is stored, so that a new configuration does not reopen old decisions."""

    basis: str
    """Which answers it rests on; see `basis_of`."""
    rule: str | None = None
    decision: Decision | None = None
    """None where no rule matched."""
    follows_a_hit: bool = False
    """Whether the rule read a vendor that had a hit. Clearing that hit then clears the rule's hold too."""
    fault: str | None = None
    without_hits: str | None = None
    """The rule that would hold it had every vendor answered clean. Clearing a hit does not clear that."""
    allow_unread: Sequence[str] = ()


def basis_of(answers: Sequence[VendorAnswer]) -> str:
    return ",".join(each.status if each.is_answered else "missing" for each in answers)


def apply_rules(
    rules: Sequence[Rule], record: Mapping[str, Mapping[str, Any]], answers: Sequence[VendorAnswer]
) -> Ruling:
    ruling = _first_match(rules, record, answers)
    if not (ruling.decision == "hold" and ruling.follows_a_hit):
        return ruling
    clean = [replace(it, status="clean", score=None, reasons=()) if it.status == "hit" else it for it in answers]
    otherwise = _first_match(rules, record, clean)
    return replace(ruling, without_hits=otherwise.rule if otherwise.decision in ("hold", "block") else None)


def _first_match(
    rules: Sequence[Rule], record: Mapping[str, Mapping[str, Any]], answers: Sequence[VendorAnswer]
) -> Ruling:
    """The first rule that matches stands. One that needs a missing answer is passed over until that arrives."""
    variables = {**record, "answers": {each.name: _in_rules(each) for each in answers}}
    basis, may_block = basis_of(answers), True
    for rule in rules:
        read = [each for each in answers if each.name in rule.reads]
        try:
            if not rule.condition.holds(variables):
                continue
        except Unevaluable as error:
            missing = [each for each in read if not each.is_answered]
            if not missing:
                return Ruling(basis, rule.name, "hold", fault=str(error))
            # A block is final, so it waits while a milder rule above it may yet match.
            may_block &= rule.decision == "block" or all(each.if_missing != "hold" for each in missing)
            continue
        decision = "hold" if rule.decision == "block" and not may_block else rule.decision
        return Ruling(basis, rule.name, decision, any(each.status == "hit" for each in read))
    return Ruling(basis)


def _in_rules(answers: VendorAnswer) -> dict[str, Any]:
    """A missing answer has no `hit`, so that no rule can mistake it for a clean one."""
    if not answers.is_answered:
        return {"answered": False}
    score = 0.0 if answers.score is None and answers.status == "clean" else answers.score
    return {"answered": True, "hit": answers.status == "hit", "score": score, "reasons": answers.reasons}


def unread_fields(answers: Sequence[VendorAnswer], allowed: Sequence[str]) -> dict[str, bool]:
    """What none of the screeners of names that have answered has read, each with whether that holds the record."""
    readings = [each.unread for each in answers if each.unread is not None and not each.shadow]
    return {
        field: any(each[field] for each in readings) and not any(is_within(field, outer) for outer in allowed)
        for field in (readings[0] if readings else ())
        if all(field in each for each in readings)
    }


def decide(
    ruling: Ruling,
    answers: Sequence[VendorAnswer],
    cleared: Collection[Reason],
    further: Iterable[tuple[Decision, Reason]] = (),
) -> tuple[Decision, list[Reason]]:
    """Any one block blocks, and a release needs every reason gone. `answers` has no shadows."""
    objections = list(dict.fromkeys((*_objections(ruling, answers), *further)))
    if blocks := [reason for decision, reason in objections if decision == "block"]:
        return "block", blocks
    holds = [reason for decision, reason in objections if decision == "hold" and reason not in cleared]
    return "hold" if holds else "release", holds


def _objections(ruling: Ruling, answers: Sequence[VendorAnswer]) -> Iterator[tuple[Decision, Reason]]:
    if ruling.rule and ruling.decision and not (ruling.decision == "hold" and ruling.follows_a_hit):
        yield ruling.decision, Reason("fault" if ruling.fault else "rule", ruling.rule)
    if ruling.without_hits:
        yield "hold", Reason("rule", ruling.without_hits)
    for field, holds in unread_fields(answers, ruling.allow_unread).items():
        yield "hold" if holds else "release", Reason("unread", field)
    for vendor in answers:
        is_waived = ruling.decision == "release" and vendor.is_answered  # rules never saw half an answer
        for alert_id, meaning in vendor.alerts.items():
            if meaning == "block" or not is_waived:
                yield meaning, Reason("alert", alert_id)
        if not vendor.is_answered:
            yield vendor.if_missing, Reason("missing", vendor.name)
        elif vendor.status == "hit" and not (vendor.alerts.keys() - vendor.outdated or is_waived):
            yield "hold", Reason("hit", vendor.name)
