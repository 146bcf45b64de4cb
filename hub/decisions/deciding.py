"""From answers and verdicts to a decision. Nothing here touches the database."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from hub.config.conditions import Unevaluable
from hub.config.policies import Decision, Rule
from hub.decisions.answers import VendorAnswer

ReasonKind = Literal["alert", "hit", "missing", "rule", "fault", "verdict"]


class Reason(NamedTuple):
    kind: ReasonKind
    about: str
    """An alert's or a verdict's id, or a vendor's or a rule's name."""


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


def basis_of(answers: Sequence[VendorAnswer]) -> str:
    return ",".join(each.status if each.is_answered else "missing" for each in answers)


def apply_rules(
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


def decide(
    ruling: Ruling, answers: Sequence[VendorAnswer], cleared: Collection[Reason]
) -> tuple[Decision, list[Reason]]:
    """Any one block blocks, and a release needs every reason gone. `answers` has no shadows."""
    objections = list(dict.fromkeys(_objections(ruling, answers)))
    if blocks := [reason for decision, reason in objections if decision == "block"]:
        return "block", blocks
    holds = [reason for decision, reason in objections if decision == "hold" and reason not in cleared]
    return "hold" if holds else "release", holds


def _objections(ruling: Ruling, answers: Sequence[VendorAnswer]) -> Iterator[tuple[Decision, Reason]]:
    if ruling.rule and ruling.decision and not (ruling.decision == "hold" and ruling.follows_a_hit):
        yield ruling.decision, Reason("fault" if ruling.fault else "rule", ruling.rule)
    for vendor in answers:
        is_waived = ruling.decision == "release" and vendor.is_answered  # rules never saw half an answer
        for alert_id, meaning in vendor.alerts.items():
            if meaning == "block" or not is_waived:
                yield meaning, Reason("alert", alert_id)
        if not vendor.is_answered:
            yield vendor.if_missing, Reason("missing", vendor.name)
        elif vendor.status == "hit" and not (vendor.alerts or is_waived):
            yield "hold", Reason("hit", vendor.name)
