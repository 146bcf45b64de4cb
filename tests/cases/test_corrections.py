"""A case learns its subject, and an alert that is about someone else leaves it."""

import pytest

from hub.domain import Account, Actor, Alert, Case, Transaction
from hub.domain.identity import record_id
from tests.support.scenes import payment_to

JOINT = Account(source_id="joint", holders=[{"actor_id": "ann"}, {"actor_id": "ben", "role": "joint_owner"}])


def account(source_id, holder, **more):
    return Account(source_id=source_id, holders=[{"actor_id": holder}], **more)


def test_a_case_takes_on_the_subject_that_its_alert_is_given_later(desk):
    first = desk.alert("1")
    desk.deliver()
    case = desk.case_of(first)
    desk.send(Actor(source_id="ann", name="Ann Example"))
    desk.alert("1", actor_id="ann")
    later = desk.case_of(desk.alert("2", actor_id="ann"))
    assert (later.id, later.subject.actor_id, later.subject.name) == (case.id, "ann", "Ann Example")
    assert desk.findings("alert_left_case") == []


@pytest.mark.parametrize("is_late", [False, True])
def test_joint_holders_never_share_a_case(desk, is_late):
    if not is_late:
        desk.send(JOINT)
    ids = [
        desk.alert("0", account_id="joint"),
        *(desk.alert(who, actor_id=who, account_id="joint") for who in ("ann", "ben")),
    ]
    desk.deliver()
    desk.send(JOINT)
    unnamed, ann, ben, later = (desk.case_of(each).id for each in (*ids, desk.alert("3", actor_id="ann")))
    assert unnamed == ann == later != ben


def test_two_sources_ids_are_two_customers_until_the_core_alone_has_one(desk):
    ids = [desk.alert("1", source, actor_id="7") for source in ("core", "cards")]
    assert len({desk.case_of(each).id for each in ids}) == 2
    desk.send(Actor(source_id="7"))
    assert len({desk.case_of(each).id for each in ids}) == 1
    assert [case.state for case in desk.find("case")] == ["opening", "abandoned"]
    assert desk.findings("alert_left_case") == []


CORRECTIONS = {
    "the alert": lambda desk: desk.alert("moved", "cards", actor_id="ben"),
    "its account's holder": lambda desk: desk.send(account("a", "ben")),
    "its own source's account": lambda desk: desk.send(account("a", "ben"), source="cards"),
}


@pytest.mark.parametrize("what", CORRECTIONS)
def test_a_corrected_alert_leaves_its_case_and_its_verdict(desk, what):
    desk.send(Actor(source_id="ann"), Actor(source_id="ben"), account("a", "ann"))
    stays, moved = desk.alert("stays", actor_id="ann"), desk.alert("moved", "cards", account_id="a")
    desk.deliver()
    case = desk.case_of(moved)
    desk.decide("case", case.id, "not_suspicious")
    CORRECTIONS[what](desk)

    assert (desk.outcome(stays), desk.outcome(moved)) == ("not_suspicious", None)
    assert (desk.case_of(stays).alert_ids, desk.case_of(moved).subject.actor_id) == ([stays], "ben")
    assert [each.record_ids for each in desk.findings("alert_left_case")] == [[moved, case.id]]
    assert [each.record_ids for each in desk.findings("verdict_withdrawn")] == [[moved]]


def test_a_correction_before_the_case_has_left_troubles_nobody(desk):
    alert_id = desk.alert("1", actor_id="wrong")
    desk.alert("1", actor_id="right")
    assert [(case.state, case.alert_ids) for case in desk.find("case")] == [("abandoned", []), ("opening", [alert_id])]
    assert desk.sql("SELECT state FROM deliveries ORDER BY seq") == [("skipped",), ("pending",)]
    assert desk.sql("SELECT FROM findings") == []


@pytest.mark.parametrize(
    ("copy", "subjects"),
    [
        ({"account_id": "555"}, [(None, "555")]),
        ({"account_id": "77", "actor_id": "ben"}, [("ben", "77")]),
        ({"account_id": "77", "name": "A. Example"}, [("ann", "77")]),
        ({"role": "victim", "account_id": "555"}, [("ann", "77"), (None, "555")]),
    ],
)
def test_a_vendors_corrected_subject_replaces_the_wrong_one_and_a_thinner_one_nothing(desk, copy, subjects):
    desk.receive("source", Alert(source_id="1", subjects=[{"actor_id": "ann", "account_id": "77", "name": "Ann"}]))
    desk.receive("source", Alert(source_id="1", subjects=[copy]))
    alert = desk.get("alert", record_id("bank-a", "source", "alert", "1"))
    assert [(each.actor_id, each.account_id) for each in alert.subjects] == subjects
    assert desk.case_of(alert.id).subject.account_id == subjects[0][1]


def test_a_number_that_becomes_ambiguous_takes_its_alert_out_of_the_customers_case(desk):
    desk.send(account("a", "ann", account_number="100", bank_code="11"))
    own, doubtful = desk.alert("1", actor_id="ann"), desk.alert("2", account_number="100")
    desk.deliver()
    desk.send(account("b", "ben", account_number="100", bank_code="22"))
    assert (desk.case_of(own).alert_ids, desk.case_of(doubtful).subject.actor_id) == ([own], None)


def test_an_alert_that_comes_to_concern_two_customers_gets_a_case_of_its_own(desk):
    desk.send(Transaction(**payment_to("x", "p", debtor={"actor_id": "ann"}, creditor={"account_number": "100"})))
    both = desk.send(Alert(source_id="1", transactions=["p"]))
    desk.deliver()
    case = desk.case_of(both)
    desk.send(account("b", "ben", account_number="100"))
    assert desk.case_of(both).id != case.id == desk.case_of(desk.alert("2", actor_id="ann")).id
    assert [each.id for each in desk.find("case", actor_id="ben")] == [desk.case_of(both).id]


def test_an_account_that_loses_its_holders_or_changes_their_order_moves_nothing(desk):
    desk.send(JOINT)
    alert_id = desk.alert("1", account_id="joint")
    desk.deliver()
    for holders in ([{"actor_id": "ben"}, {"actor_id": "ann"}], []):
        desk.send(Account(source_id="joint", holders=holders))
    assert [(case.subject.actor_id, case.alert_ids) for case in desk.find("case")] == [("ann", [alert_id])]


def test_a_submitted_case_loses_a_corrected_alert_but_keeps_one_that_was_chosen_knowingly(desk):
    ids = [desk.alert(name, actor_id=who) for name, who in (("1", "ann"), ("2", "ben"))]
    case_id = desk.send(Case(source_id="own", subject={"actor_id": "ann"}, alerts=["1", "2"]))
    desk.alert("1", actor_id="cy")
    desk.send(Alert(source_id="2", subjects=[{"actor_id": "ben", "name": "Ben Example"}]))
    assert desk.get("case", case_id).alert_ids == ids[1:]


def vendor_alert(desk, **fields):
    desk.receive("source", Alert(source_id="v", **fields))
    return record_id("bank-a", "source", "alert", "v")


def paid_by(source_id, **debtor):
    return Transaction(**payment_to("Somebody", source_id, debtor=debtor))


def test_a_subject_that_was_copied_from_a_payment_follows_that_payment(desk):
    desk.send(account("a", "ann"), paid_by("p", account_id="a"))
    alert = vendor_alert(desk, subjects=[{"actor_id": "ann"}], transactions=["p"], extra={"side": "debtor"})
    desk.deliver()
    desk.send(account("a", "ben"))
    assert desk.case_of(alert).subject.actor_id == "ben"
    assert desk.find("alert", actor_id="ann") == []
    assert len(desk.findings("alert_left_case")) == 1


def test_a_vendor_corrects_an_alert_that_names_only_a_payment(desk):
    desk.send(paid_by("p", actor_id="ann"), paid_by("q", actor_id="ben"))
    alert = vendor_alert(desk, transactions=["p"])
    desk.deliver()
    vendor_alert(desk, transactions=["q"])
    assert (desk.get("alert", alert).transactions, desk.case_of(alert).subject.actor_id) == (("q",), "ben")


def test_an_alert_on_a_joint_account_that_comes_late_goes_with_the_first_owner(desk):
    unnamed, named = desk.alert("1", account_id="joint"), desk.alert("2", account_id="joint", actor_id="ben")
    desk.deliver()
    desk.send(JOINT)
    assert [desk.case_of(each).subject.actor_id for each in (unnamed, named)] == ["ann", "ben"]


def test_a_copy_of_an_iban_without_holders_contradicts_nobody(desk):
    iban = "NL91ABNA0417164300"
    desk.send(account("a", "ann", account_number=iban))
    alert = desk.alert("1", account_number=iban)
    desk.deliver()
    desk.send(Account(source_id="copy", account_number=iban), source="cards")
    assert [each.id for each in desk.find("alert", actor_id="ann")] == [alert]
    assert desk.findings("alert_left_case") == []


@pytest.mark.parametrize(("name", "stays"), [("EXAMPLE ann", True), ("Ben Sample", False)])
def test_a_case_that_was_opened_for_a_name_is_not_given_to_another_person(desk, name, stays):
    alert = desk.alert("1", name="Ann Example")
    desk.deliver()
    first = desk.case_of(alert).id
    desk.alert("1", name=name, actor_id="7")
    assert (desk.case_of(alert).id == first) == stays


def test_nobody_is_asked_to_take_an_alert_out_of_a_case_that_it_has_returned_to(desk):
    for who in ("ann", "ben", "ann"):
        alert = desk.alert("1", actor_id=who)
        desk.deliver()
    [finding] = desk.findings("alert_left_case")
    assert desk.case_of(alert).id not in finding.record_ids


def test_a_dead_delivery_whose_alerts_have_left_stops_holding_others_back(desk):
    desk.alert("1", actor_id="ann")
    desk.deliver()
    desk.alert("2", actor_id="ann")
    desk.sql("UPDATE deliveries SET state = 'dead', log = '[]' WHERE state = 'pending'")
    desk.alert("2", actor_id="ben")
    assert desk.sql("SELECT FROM deliveries WHERE state = 'dead'") == []


def test_editing_a_submitted_case_does_not_reopen_it(desk):
    case = desk.send(Case(source_id="c"))
    desk.decide("case", case, "not_suspicious")
    desk.send(Case(source_id="c", title="A better title"))
    assert desk.get("case", case).state == "closed"
    desk.send(Case(source_id="c", status="open"))
    assert desk.get("case", case).state == "reopened"


def test_a_joint_account_that_a_vendor_adds_does_not_contradict_its_second_owner(desk):
    desk.send(JOINT)
    alert = vendor_alert(desk, subjects=[{"actor_id": "ben"}])
    desk.deliver()
    vendor_alert(desk, subjects=[{"account_id": "joint"}])
    assert (desk.case_of(alert).subject.actor_id, desk.findings("alert_left_case")) == ("ben", [])


def test_the_wrong_customers_payment_goes_with_the_wrong_customer(desk):
    alert = vendor_alert(desk, subjects=[{"actor_id": "ann"}], transactions=["p"])
    vendor_alert(desk, subjects=[{"actor_id": "ben"}], transactions=["q"])
    assert desk.get("alert", alert).transactions == ("q",)


@pytest.mark.parametrize("is_late", [False, True])
@pytest.mark.parametrize(("holder", "subjects"), [("ben", [None]), ("ann", ["ann", None])])
def test_an_account_that_a_vendor_names_later_replaces_a_customer_who_does_not_hold_it(desk, is_late, holder, subjects):
    desk.send(Actor(source_id="ann"), Actor(source_id="ben"), *([] if is_late else [account("x", holder)]))
    alert_id = vendor_alert(desk, subjects=[{"actor_id": "ann"}])
    desk.deliver()
    vendor_alert(desk, subjects=[{"account_id": "x"}])
    desk.send(account("x", holder))
    assert [each.actor_id for each in desk.get("alert", alert_id).subjects] == subjects
    assert desk.case_of(alert_id).id == desk.case_of(desk.alert("2", actor_id=holder)).id
    assert len(desk.find("alert", actor_id="ann")) == (2 if holder == "ann" else 0)
    assert len(desk.findings("alert_left_case")) == (holder == "ben")


def test_two_customers_of_one_message_both_stay_when_a_thinner_copy_names_one(desk):
    alert_id = vendor_alert(desk, subjects=[{"actor_id": "ann"}, {"account_id": "x"}])
    vendor_alert(desk, subjects=[{"account_id": "x"}])
    desk.send(account("x", "ben"))
    assert len(desk.get("alert", alert_id).subjects) == 2


@pytest.mark.parametrize(("payee", "doubts"), [("ben", 1), ("ann", 0)])
def test_a_vendor_that_later_names_only_another_customers_payment_is_doubted(desk, payee, doubts):
    alert_id = vendor_alert(desk, subjects=[{"actor_id": "ann"}])
    vendor_alert(desk, transactions=["t"])
    desk.send(Transaction(**payment_to("x", "t", creditor={"actor_id": payee})))
    assert (desk.case_of(alert_id).subject.actor_id, len(desk.findings("subject_in_doubt"))) == ("ann", doubts)


def test_a_repeat_that_could_be_a_correction_back_is_reported_once(desk):
    for who in ("ann", "ben", "ann", "ann"):
        alert_id = vendor_alert(desk, subjects=[{"actor_id": who}])
    assert desk.case_of(alert_id).subject.actor_id == "ben"
    assert [each.record_ids for each in desk.findings("subject_in_doubt")] == [[alert_id]]


def test_a_cleared_network_that_gains_a_suspect_asks_for_a_new_verdict(desk):
    alert_id = vendor_alert(desk, kind="mule_network", subjects=[{"account_number": "1"}])
    desk.deliver()
    suspects = [{"role": "related", "account_number": number} for number in "12"]
    vendor_alert(desk, kind="mule_network", subjects=suspects)
    assert [each.role for each in desk.get("alert", alert_id).subjects] == ["related", "related"]
    assert desk.findings("network_grew") == []
    desk.decide("case", desk.case_of(alert_id).id, "not_suspicious")
    assert len(desk.findings("network_grew")) == 1
    desk.decide("alert", alert_id, "not_suspicious")
    assert desk.findings("network_grew") == []


def both(*names):
    return [{"actor_id": name} for name in names]


VICTIM = {"role": "victim", "actor_id": "ann"}


@pytest.mark.parametrize(
    ("first", "then", "stays"),
    [
        ({"subjects": [VICTIM], "transactions": ["late"]}, {}, False),
        ({"subjects": [VICTIM]}, {"subjects": [VICTIM, *both("ben")]}, False),
        ({"subjects": [VICTIM]}, {"subjects": both("ben")}, False),
        ({"subjects": both("ann", "ben")}, {"subjects": both("ben")}, False),
        ({"subjects": both("ann", "cy")}, {"subjects": both("ben", "di")}, False),
        ({"subjects": [{"name": "Ann Example"}]}, {"subjects": both("ben")}, False),
        ({"subjects": [{"name": "EXAMPLE Ben"}]}, {"subjects": both("ben")}, True),
        ({"subjects": [{"role": "related", "actor_id": "ben"}]}, {"subjects": both("ben")}, True),
        ({"transactions": ["late"]}, {}, True),
    ],
)
def test_a_case_that_was_filed_under_someone_else_does_not_become_the_new_subjects(desk, first, then, stays):
    desk.send(Actor(source_id="ben", name="Ben Example"))
    alert_id = desk.send(Alert(source_id="1", **first))
    desk.deliver()
    desk.decide("case", desk.case_of(alert_id).id, "not_suspicious")
    desk.send(Alert(source_id="1", **first | then), Transaction(**payment_to("x", "late", creditor=both("ben")[0])))
    assert desk.outcome(alert_id) == ("not_suspicious" if stays else None)
    assert len(desk.findings("alert_left_case")) == (not stays)


def test_a_vendors_id_counts_for_more_than_the_name_that_it_gave_first(desk):
    vendor_alert(desk, subjects=[{"name": "Ben Example"}])
    assert desk.case_of(vendor_alert(desk, subjects=both("ben"))).subject.actor_id == "ben"


@pytest.mark.parametrize(("kept", "stays"), [([], False), (["101"], True)])
def test_a_number_that_an_account_loses_no_longer_leads_to_its_case(desk, kept, stays):
    desk.send(account("x", "ann", account_number="101"))
    first = desk.alert("1", account_number="101")
    desk.deliver()
    anns = desk.case_of(first).id
    desk.send(account("x", "ann", account_number="102", other_numbers=kept))
    assert [desk.case_of(each).id == anns for each in (first, desk.alert("2", account_number="101"))] == [stays] * 2
