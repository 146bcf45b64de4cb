from contextlib import ExitStack
from datetime import timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.email import Email
from adapters.email.digest import one_line
from hub.domain import Alert, Subject
from hub.sdk import OutcomeUnknown, Refused, Unavailable
from hub.sdk.testing import Harness, check_contract
from sandbox.driver import eventually
from tests.support.hubs import QUICK, route
from tests.support.mail import PASSWORD, MailServer

TWO = ["ops@bank.example", "gone@bank.example"]


@pytest.fixture
def connect(tmp_path, monkeypatch):
    monkeypatch.setenv("SMTP_PASSWORD", PASSWORD)

    def connect(offered="starttls", is_trusted=True, **more):
        stack.callback((server := MailServer(tmp_path, offered).start()).stop)
        harness = Harness(Email, server.settings(**more), tls=server.trust if is_trusted else None)
        return server, stack.enter_context(harness)

    with ExitStack() as stack:
        yield connect


def digest(harness, count=1, title="Paid by Ada Example"):
    alerts = [Alert(source_id=f"ADA-{n}", title=title, subjects=[Subject(name="Ada Example")]) for n in range(count)]
    return harness.work(harness.service("digest").send, [harness.event(harness.store(each)) for each in alerts])


@pytest.mark.parametrize("security", ["starttls", "tls", "none"])
def test_a_mail_has_counts_and_links_and_nothing_of_a_customer(connect, security):
    server, harness = connect(security)
    check_contract(harness)
    harness.work(harness.offers.probes["login"].run).run()
    digest(harness, 25).run()
    [mail] = server.mails
    assert mail["Subject"] == "[AML hub] bank-a: 25 new transaction monitoring alerts"
    assert f"https://hub.example/alerts/{harness.stored(Alert)[0].id}" in mail.get_content()
    assert "and 5 more" in mail.get_content()
    assert not any(word in mail.as_string() for word in ("Ada ", "ADA-"))


def test_details_are_text_and_start_no_header(connect):
    server, harness = connect(details=True, subject_prefix="Zoë\r\nBcc: thief@else.example")
    digest(harness, title="Zoë\r\n.\r\nRCPT TO:<thief@else.example>").run()
    [mail] = server.mails
    assert (mail["Bcc"], server.recipients) == (None, [["ops@bank.example"]])
    assert "ADA-0, Zoë . RCPT TO:<thief@else.example>, Ada Example" in mail.get_content()
    assert "Ada" not in mail["Subject"]


@given(st.text())
def test_any_text_becomes_one_line(text):
    assert one_line(text).isprintable() and "=?" not in one_line(text)


@pytest.mark.parametrize(
    ("how", "why"),
    [
        ({"is_trusted": False}, "certificate is not trusted"),
        ({"offered": "none", "security": "starttls"}, "STARTTLS"),
        ({"password": "env:HOME"}, "SMTP 535"),
    ],
)
def test_nothing_goes_to_a_server_that_is_not_safe_or_refuses_the_login(connect, how, why):
    server, harness = connect(**how)
    with pytest.raises(Unavailable, match=why):
        digest(harness).run()
    assert server.mails == []


def test_a_lost_answer_repeats_the_mail_under_the_same_id(connect):
    server, harness = connect()
    server.loses_answers, work = 1, digest(harness)
    with pytest.raises(OutcomeUnknown):
        work.run()
    work.run()
    assert [mail["Message-ID"] for mail in server.mails] == [f"<{work.id}@bank.example>"] * 2


def test_a_recipient_who_is_put_off_delays_all_and_one_who_is_refused_is_a_finding(connect):
    server, harness = connect(to=TWO)
    server.refusals, work = {TWO[1]: "451 try later"}, digest(harness)
    with pytest.raises(Unavailable, match="451"):
        work.run()
    server.refusals = {TWO[1]: "550 no such user"}
    work.run()
    assert (server.recipients, [each.key for each in harness.items if not each.resolved]) == ([TWO[:1]], TWO[1:])
    server.refusals = dict.fromkeys(TWO, "550 no such user")
    with pytest.raises(Refused, match="550"):
        digest(harness).run()


def test_a_full_mailbox_delays_the_others_only_for_a_minute(connect):
    server, harness = connect(to=TWO)
    server.refusals, work = {TWO[0]: "452 mailbox full"}, digest(harness)
    work.created_at -= timedelta(minutes=1)
    work.run()
    assert (server.recipients, [each.key for each in harness.items if not each.resolved]) == ([TWO[1:]], TWO[:1])


@pytest.mark.parametrize(
    "wrong", [{"security": "none"}, {"to": "a@bank.example\r\nBcc: b@else.example"}, {"username": "hub"}, {"to": []}]
)
def test_unsafe_settings_are_refused(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        Harness(Email, {"host": "smtp.bank.example", "from": "hub@bank.example", "to": TWO, **wrong})


def test_an_outage_of_the_mail_server_ends_in_two_mails(stage, tmp_path, request):
    server = MailServer(tmp_path)
    request.addfinalizer(server.stop)
    stage.environment["SMTP_PASSWORD"] = PASSWORD
    mail = {"adapter": "email", "institution": "bank-a", "tls": server.trust, **server.settings(digest_seconds=0)}
    hub = stage.set_up({"mail": mail | QUICK}, [route("mail"), route("mail", "alert.updated")]).serve()
    hub.post("/v1/alerts", {"source_id": "first"})
    eventually(lambda: hub.deliveries(kind="batch")[0]["attempts"], "the first mail to fail")
    for title in ("one", "two", "three"):
        hub.post("/v1/alerts", [{"source_id": f"a-{n}", "title": title} for n in range(400)])
    server.start()
    hub.settle()
    assert [mail["Subject"].partition(": ")[2] for mail in server.mails] == [
        "1 new transaction monitoring alert",
        "800 changed transaction monitoring alerts, and 400 more",
    ]
