"""Reading policies, and what their rules can and cannot decide."""

from pathlib import Path

import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

from hub.config import ConfigError, parse_config
from hub.decisions.answers import VendorAnswer
from hub.decisions.deciding import Reason, apply_rules, decide
from sandbox import thetaray, thredd
from tests.screening.support import policy
from tests.support.hubs import BANK_A, route

URL = "https://vendor.example"


def configured(settings, routes=()):
    connections = {"sanctions": thetaray.connection(URL), "scam": thredd.connection(URL)}
    config = {
        "institutions": {"bank-a": BANK_A, "bank-b": BANK_A},
        "connections": {name: {**table, "institution": "bank-a"} for name, table in connections.items()},
        "routes": list(routes),
        "policies": {"p": policy("sanctions", "scam") | settings},
    }
    return parse_config(tomli_w.dumps(config), Path()).policies["p"]


def rules(*pairs):
    return {"rules": [{"name": f"r{n}", "when": when, "decision": then} for n, (when, then) in enumerate(pairs)]}


def heard(name, status, if_missing="hold", score=None, alerts=None):
    return VendorAnswer(name, name, name, False, if_missing, status, alerts or {}, score)


def outcome(settings, *vendors):
    return decide(apply_rules(configured(settings).rules, {}, vendors), vendors, ())


@pytest.mark.parametrize(
    ("settings", "problem"),
    [
        ({"institution": "nobody"}, "institution: there is no institution nobody"),
        ({"institution": "bank-b"}, "ask: sanctions belongs to bank-a"),
        ({"ask": ["sanctions.ingestion"]}, "ask: sanctions.ingestion cannot take"),
        ({"ask": []}, "ask: "),
        ({"screens": "actor"}, "ask: scam cannot take actor"),
        ({"shadow": "scam.scoring"}, "shadow: scam.scoring is named twice"),
        ({"if_missing": {"scan": "release"}}, "if_missing.scan: is not in ask"),
        ({"deadline": 5}, "deadline: unknown key"),
        (
            rules(("answers.scan.hit", "hold")),
            'rules[0].when: rules can read only answers["sanctions"], answers["scam"]',
        ),
        (rules(("answers['scam'].hits", "hold")), "rules[0].when: an answer has no field hits"),
        (rules(("transaction.amont > 1", "hold")), "rules[0].when: transaction has no field amont"),
        (rules(("true", "pass")), "rules[0].decision: "),
    ],
)
def test_a_mistake_names_its_key(settings, problem):
    with pytest.raises(ConfigError) as raised:
        configured(settings)
    assert str(raised.value).startswith(f"policies.p.{problem}")


def test_a_vendor_cannot_be_a_shadow_in_a_policy_and_live_in_a_route():
    with pytest.raises(ConfigError, match="scam.scoring must be a shadow both here and in route"):
        configured({"ask": "sanctions", "shadow": "scam"}, [route("scam", on="transaction.created")])


EAGER_RULES = configured(rules(("!answers.scam.hit", "release"), ("true", "release"))).rules


@given(
    st.sampled_from(["clean", "hit", "late", "down", "failed"]),
    st.sampled_from(["late", "down", "failed"]),
    st.sampled_from(["hold", "block"]),
)
def test_no_rule_releases_without_an_answer_that_the_policy_needs(sanctions, scam, if_missing):
    vendors = [heard("sanctions", sanctions), heard("scam", scam, if_missing)]
    decision, why = decide(apply_rules(EAGER_RULES, {}, vendors), vendors, ())

    assert decision == if_missing
    assert Reason("missing", "scam") in why


def test_a_rule_on_a_vendor_that_may_be_missing_is_no_fault():
    vendors = heard("sanctions", "clean"), heard("scam", "late", "release")
    assert outcome(rules(("answers.scam.score > 0.5", "hold")), *vendors) == ("release", [])


def test_a_clean_answer_without_a_score_scores_nothing():
    vendors = heard("sanctions", "clean"), heard("scam", "clean")
    assert outcome(rules(("answers.sanctions.score >= 0.95", "block")), *vendors) == ("release", [])


@pytest.mark.parametrize(("above", "decision"), [("release", "hold"), ("block", "block")])
def test_a_block_waits_only_for_a_milder_rule_above_it(above, decision):
    settings = rules(("answers.scam.score < 0.1", above), ("answers.sanctions.hit", "block"))
    assert outcome(settings, heard("sanctions", "hit"), heard("scam", "late"))[0] == decision


def test_a_rule_that_holds_for_a_hit_ends_with_that_hit():
    vendors = heard("sanctions", "clean"), heard("scam", "hit", score=0.9, alerts={"a": "release"})
    assert outcome(rules(("answers.scam.score > 0.8", "hold")), *vendors) == ("release", [])


def test_a_rule_can_look_at_all_answers():
    settings = rules(("answers.all(name, answers[name].hit)", "block"))
    assert outcome(settings, heard("sanctions", "hit"), heard("scam", "hit"))[0] == "block"
    assert outcome(settings, heard("sanctions", "hit"), heard("scam", "late"))[0] == "hold"


def test_a_hit_with_no_alert_holds():
    assert outcome({}, heard("sanctions", "hit"), heard("scam", "clean")) == ("hold", [Reason("hit", "sanctions")])


def test_an_alert_from_half_an_answer_holds_whatever_the_policy_allows():
    vendors = heard("sanctions", "clean"), heard("scam", "down", "release", alerts={"a": "hold"})
    assert outcome(rules(("true", "release")), *vendors) == ("hold", [Reason("alert", "a")])
