import gzip
import time
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub.sdk import OutcomeUnknown, Refused, Reply, Throttled, Unavailable, Uncertain, Wire, transport
from sandbox.server import Sandbox
from tests.sdk.servers import READ, WRITE, Vendor, call, closed_port

IN_DOUBT = {READ: OutcomeUnknown, WRITE: Uncertain}


@pytest.fixture
def foreign(stack):
    server = Vendor()
    server.url = stack.enter_context(Sandbox(server)).url("vendor") + "/api/x"
    return server


def retry_after(text):
    return Reply(429, {"retry-after": text}, b"").error().retry_after


@pytest.mark.parametrize(
    ("status", "error"),
    [
        *((status, Refused) for status in (400, 403, 404, 409, 422)),
        *((status, Unavailable) for status in (401, 408, 425, 503)),
        *((status, OutcomeUnknown) for status in (500, 502, 504)),
        (429, Throttled),
    ],
)
def test_a_status_says_whether_the_work_was_done(harness, vendor, status, error):
    vendor.will_answer(status, b"the\n reason")
    with pytest.raises(error, match=f"^HTTP {status}: the reason$") as raised:
        call(harness)
    assert (raised.type, len(vendor.requests)) == (error, 1)


def test_an_adapter_can_take_a_status_for_itself(harness, vendor):
    vendor.will_answer(404)
    assert call(harness, accept=[404]).status == 404


@pytest.mark.parametrize("status", [429, 503])
def test_retry_after_reaches_the_hub(harness, vendor, operation, status):
    vendor.will_answer(status, **{"Retry-After": "7"})
    with pytest.raises(Unavailable) as raised:
        call(harness, operation)
    assert raised.value.retry_after == 7


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("-5", 0),
        ("1e99", 86_400),
        ("Thu, 01 Jan 2015 00:00:00 GMT", 0),
        ("Fri, 01 Jan 2900 00:00:00 GMT", 86_400),
        ("nan", None),
        ("soon", None),
        ("", None),
    ],
)
def test_retry_after_is_seconds_or_a_date_within_a_day(text, seconds):
    assert retry_after(text) == seconds


@given(st.text() | st.floats().map(str))
def test_no_retry_after_breaks_the_hub(text):
    assert 0 <= (retry_after(text) or 0) <= 86_400


def test_a_request_keeps_its_decimals_and_its_parameters_apart(harness, vendor, operation):
    params = {"q": "a&b=c+d#", "none": None, "all": True}
    call(harness, operation, method="POST", json={"value": Decimal("0.10")}, params=params)
    [request] = vendor.requests
    assert (request.body, request.headers["Content-Type"]) == (b'{"value":0.10}', "application/json")
    assert request.path == "/vendor/api/x?q=a%26b%3Dc%2Bd%23&all=true"


@pytest.mark.parametrize(
    ("value", "segment"), [("...", "..."), ("%2e%2e", "%252e%252e"), ("../a?b#c", "..%2Fa%3Fb%23c")]
)
def test_an_id_stays_one_path_segment_on_the_wire(harness, vendor, operation, value, segment):
    call(harness, operation, url=harness.adapter.settings.url.at("api/cases/{id}/close", id=value))
    assert vendor.requests[0].path == f"/vendor/api/cases/{segment}/close"


@pytest.mark.parametrize("value", [".", ".."])
def test_an_id_that_would_be_another_path_is_refused(harness, value):
    with pytest.raises(Refused, match="id is only dots"):
        harness.adapter.settings.url.at("api/cases/{id}/close", id=value)


@pytest.mark.parametrize("status", [302, 307])
def test_no_redirect_is_followed(harness, vendor, foreign, operation, status):
    vendor.will_answer(status, Location=foreign.url)
    with pytest.raises(Refused, match="follows no redirect"):
        call(harness, operation)
    assert not foreign.calls


def test_only_configured_origins_are_called(harness, url, vendor, foreign, operation):
    own_host = url.split("/")[2]
    for address in (foreign.url, foreign.url.replace("//", f"//{own_host}@"), url.replace("http:", "https:"), "/api/x"):
        with pytest.raises(Refused, match="not in this connection's configuration"):
            call(harness, operation, url=address)
    assert not foreign.calls and not vendor.calls


def test_an_address_from_a_payload_cannot_bring_its_own_credentials(connect, url, vendor, operation):
    harness = connect(url, {"type": "bearer", "token": "env:SECRET"})
    with pytest.raises(Refused, match="no credentials"):
        call(harness, operation, url=url.replace("//", "//someone:else@") + "/api/x")
    assert not vendor.calls


def test_a_refused_connection_did_nothing(connect, operation):
    with closed_port() as port, pytest.raises(Unavailable, match="cannot connect"):
        call(connect(f"http://127.0.0.1:{port}"), operation)


@pytest.mark.parametrize("kind", ["slow", "drip"])
def test_the_time_limit_covers_the_whole_reply(connect, url, vendor, operation, kind):
    vendor.will_answer(200, b"x" * 1000)
    vendor.fault(kind, seconds=30)
    with pytest.raises(IN_DOUBT[operation], match="no whole reply within 0.5 seconds"):
        call(connect(url, timeout=0.5), operation)


def test_a_lost_reply_leaves_the_outcome_unknown(harness, vendor, operation):
    vendor.fault("lose_reply")
    with pytest.raises(IN_DOUBT[operation]):
        call(harness, operation, method="POST", json={})
    assert len(vendor.requests) == 1


def test_a_huge_reply_is_not_read_to_its_end(harness, vendor, operation, monkeypatch):
    monkeypatch.setattr(transport, "MAX_REPLY_BYTES", 100)
    vendor.will_answer(200, b"x" * 101)
    with pytest.raises(IN_DOUBT[operation], match="larger than 100 bytes"):
        call(harness, operation)


def test_a_reply_is_never_unpacked(harness, vendor, operation):
    packed = gzip.compress(b"0" * 100_000)
    vendor.will_answer(200, packed, **{"Content-Encoding": "gzip"})
    assert call(harness, operation).body == packed


@pytest.mark.parametrize("body", [b"<p>Ada</p>", b'{"id": ["Ada"]}'])
def test_a_success_that_cannot_be_read_leaves_the_outcome_unknown(body):
    class Made(Wire):
        id: str

    with pytest.raises(OutcomeUnknown) as raised:
        Reply(200, {}, body).parse(Made)
    assert "Ada" not in str(raised.value)


def test_a_retry_after_without_a_zone_is_in_utc(monkeypatch):
    header = {"retry-after": time.asctime(time.gmtime(time.time() + 7200))}
    with monkeypatch.context() as local:
        local.setenv("TZ", "JST-9")
        time.tzset()
        seconds = Reply(429, header, b"").error().retry_after
    time.tzset()
    assert seconds == pytest.approx(7200, abs=60)
