"""The dashboard in Chromium, used as an operator and an analyst would."""

import pytest
from playwright.sync_api import expect

from hub.dashboard.files import PATHS
from sandbox.driver import eventually
from sandbox.mastercard_trace import Dispersion, Holder, Transfer
from sandbox.thetaray import Activity
from tests.support.hubs import BANK_A, route
from tests.support.scenes import THETARAY_LOGIN, alert, break_, customer, opened_cases, payment_to, push_activities

MARKUP = "<script>document.title='x'</script><img src=x>"


@pytest.fixture(scope="module")
def hub(shared_stage, browser):
    adapters = {"monitoring": "thetaray", "cases": "oracle_ihub", "scoring": "thredd", "network": "mastercard_trace"}
    connections = {name: shared_stage.connection(adapter) for name, adapter in adapters.items()}
    connections["scheme"] = shared_stage.connection("mastercard_trace", distribute=True)
    connections["archive"] = shared_stage.connection("webhook")
    routes = [route("cases", when="alert.source == 'monitoring'"), route("archive")]
    policy = {"institution": "bank-a", "ask": "monitoring", "shadow": "scoring", "deadline_ms": 30_000}
    banks = {"bank-a": {**BANK_A, "supervises": True}, "bank-b": {**BANK_A, "name": "Bank B"}}
    return shared_stage.set_up(connections, routes, institutions=banks, policies={"payments": policy}).serve()


def enter(page, hub, path, role="admin"):
    page.goto(f"{path}#key={hub.key(role)}")
    expect(page.get_by_role("button", name="Log out")).to_be_visible()


def follow(page, path):
    """As a link within the dashboard does."""
    page.evaluate("path => import('/static/js/navigation.js').then(({go}) => go(path))", path)
    expect(page.locator("main")).not_to_have_attribute("aria-busy", "true")


def press(scope, name):
    scope.get_by_role("button", name=name, exact=True).click()


def answer(page, button, **choices):
    dialog = page.get_by_role("dialog")
    for name, value in choices.items():
        dialog.locator(f"[name={name}]").select_option(value)
    press(dialog, button)
    expect(dialog).to_have_count(0)


def dead_delivery(hub, cause):
    hub.settle()
    break_(hub.vendors.receiver, "error", status=400, times=1)
    cause()
    [dead] = hub.deliveries(state="dead")
    return dead


def held_payment(hub, source_id):
    payment = payment_to(
        "ada", source_id, debtor={"name": "Sam Sanctioned", "account_number": "DE89370400440532013000"}
    )
    return hub.post("/v1/screenings/transactions", payment)


def test_an_operator_finds_an_alert_by_its_vendor_id_and_mends_its_delivery(page, hub):
    dead = dead_delivery(hub, lambda: push_activities(hub, Activity(activity_id="TR-4711")))

    page.goto("/")
    page.get_by_label("API key or token").fill(hub.key("operator"))
    page.keyboard.press("Enter")
    expect(page.get_by_text("archive is stuck")).to_be_visible()
    page.keyboard.press("/")
    page.keyboard.type("TR-4711\n")
    page.locator("main a[href^='/alerts/']").click()

    timeline = page.get_by_role("region", name="Timeline")
    expect(timeline.get_by_role("listitem").first).to_contain_text("A message came from ThetaRay (monitoring).")
    expect(timeline).to_contain_text("could not be given to Standard Webhooks (archive)")
    timeline.locator(f"a[href='/deliveries/{dead['id']}']").click()
    expect(page.get_by_role("region", name="Requests and replies")).to_contain_text('"type": "alert.created"')
    press(page, "Retry")

    eventually(lambda: hub.get(f"/v1/deliveries/{dead['id']}")["state"] == "delivered")
    expect(page.locator(".heading .badge")).to_have_text("Delivered", timeout=45_000)
    assert dead["record_id"] in [event["data"]["id"] for event in hub.vendors.receiver.events()]


def test_a_name_that_is_markup_stays_text(page, hub):
    actor = hub.post("/v1/actors", {"source_id": "mallory", "name": MARKUP})
    subjects = [{"actor_id": "mallory", "name": MARKUP}]
    raised = hub.post("/v1/alerts", alert("markup", title=MARKUP, subjects=subjects, url="javascript:void(0)"))
    message = hub.get(f"/v1/alerts/{raised['id']}/timeline")["items"][0]["message_id"]

    enter(page, hub, "/")
    for path in (
        "/alerts",
        "/search?q=mallory",
        f"/actors/{actor['id']}",
        f"/messages/{message}",
        f"/alerts/{raised['id']}",
    ):
        follow(page, path)
        expect(page.locator("main")).to_contain_text(MARKUP)
        expect(page.locator("main script, main img, main a[href^=javascript]")).to_have_count(0)


@pytest.fixture(scope="module")
def tour(hub):
    """For each role, the address of each page that is its to show."""
    customer(hub, "ada")
    screening = held_payment(hub, "tour")
    push_activities(hub, Activity(account_id="ada", transactions=["tour"]))
    opened_cases(hub, account_id="ada")
    receipt = hub.anyone.post("/v1/inbound/monitoring/alerts", json=[{"unreadable": 1}], auth=THETARAY_LOGIN).json()
    hub.api.post("/v1/imports?name=notes.csv", content="no known format")
    ids = {"screenings": screening["id"], "messages": receipt["message_id"], "connections": "cases"}

    def address(path):
        name = path.split("/")[1]
        return path.format(id=ids.get(name) or hub.items(f"/v1/{name}")[0]["id"]) if "{" in path else path

    return {"admin": [address(path) for path in PATHS if path != "/supervision"], "supervisor": ["/supervision"]}


def each_page(page, hub, tour):
    for role, paths in tour.items():
        page.goto("about:blank")
        enter(page, hub, "/search", role)
        for path in paths:
            follow(page, path)
            yield path


def test_every_page_opens_and_fits_a_tablet(page, hub, tour):
    page.set_viewport_size({"width": 768, "height": 1024})
    titles = set()
    for path in each_page(page, hub, tour):
        expect(page.get_by_role("alert")).to_have_count(0)
        assert page.evaluate("document.documentElement.scrollWidth") <= 768, path
        titles.add(page.title())
    assert len(titles) == len(PATHS)


@pytest.mark.timeout(300)
def test_axe_finds_nothing_on_any_page_in_light_or_dark(page, hub, tour, node_modules):
    found = {}
    for path in each_page(page, hub, tour):
        if page.evaluate("!window.axe"):
            page.evaluate((node_modules / "axe-core" / "axe.min.js").read_text("utf-8"))
        for scheme, options in {"light": {}, "dark": {"runOnly": ["color-contrast"]}}.items():
            page.emulate_media(color_scheme=scheme)
            faults = page.evaluate("only => axe.run({...only, preload: false}).then(it => it.violations)", options)
            found |= {(path, scheme, each["id"]): each["nodes"][0]["html"] for each in faults}
    assert found == {}


def test_an_auditor_finds_a_customer_by_name_sees_them_whole_and_prints_the_evidence(page, hub):
    hub.post("/v1/actors", {"source_id": "rene", "kind": "person", "name": "René Fictif"})
    hub.post("/v1/accounts", {"source_id": "rene", "account_number": "5550001", "holders": [{"actor_id": "rene"}]})
    push_activities(hub, Activity(account_id="rene"))
    [case] = opened_cases(hub, account_id="rene")

    enter(page, hub, f"/cases/{case['id']}", "reader")
    expect(page.get_by_role("region", name="Case", exact=True).get_by_role("link", name="René Fictif")).to_be_visible()
    page.keyboard.press("/")
    page.keyboard.type("rene FICTIF\n")
    page.locator("tbody").get_by_role("link", name="René Fictif").click()
    for part, text in {
        "Accounts": "5550001",
        "Alerts": "Rapid movement",
        "Cases": case["external_ids"]["cases"],
    }.items():
        expect(page.get_by_role("region", name=part)).to_contain_text(text)
    page.get_by_role("link", name="Evidence").click()
    expect(page.get_by_role("region", name="Deliveries")).to_contain_text("Delivered")
    page.emulate_media(media="print")
    expect(page.get_by_role("navigation")).to_have_count(0)
    expect(page.get_by_role("heading", name="Evidence: René Fictif")).to_be_visible()


def test_a_supervisor_sees_a_silent_bank_and_narrows_the_figures(page, hub):
    hub.post("/v1/alerts", alert("counted"))
    enter(page, hub, "/", "supervisor")
    expect(page.locator(".heading")).to_contain_text("Bank B is silent")
    page.get_by_role("link", name="Supervision").click()
    page.get_by_role("region", name="Alerts and outcomes").get_by_role("link", name="Bank A").click()
    expect(page.get_by_role("region", name="Connections")).to_contain_text("archive")
    expect(page.get_by_role("region", name="Alerts and outcomes")).to_contain_text("Core")
    page.get_by_label("To", exact=True).fill("2020-01-01")
    press(page, "Apply")
    expect(page.get_by_role("region", name="Alerts and outcomes")).to_contain_text("No alerts")


def test_an_admin_makes_and_revokes_a_key_and_the_audit_trail_says_so(page, hub):
    enter(page, hub, "/keys")
    press(page, "Make a key")
    page.get_by_label("Who or what uses it").fill("Core banking")
    page.get_by_label("Role").select_option("submitter")
    press(page.get_by_role("dialog"), "Make a key")
    with hub.client(page.locator(".secret").inner_text()) as core:
        assert core.get("/v1/me").json()["role"] == "submitter"
        press(page, "I have copied it")
        press(page.get_by_role("row").filter(has_text="Core banking"), "Revoke")
        answer(page, "Revoke")
        assert core.get("/v1/me").status_code == 401
    follow(page, "/audit?action=key.revoked")
    expect(page.locator("tbody")).to_contain_text("Core banking")


def test_a_link_to_a_case_opens_it_after_login_and_takes_a_verdict(page, hub):
    push_activities(hub, Activity(account_id="linked"))
    [case] = opened_cases(hub, account_id="linked")

    page.goto(f"/cases/{case['id']}")
    page.get_by_label("API key or token").fill(hub.key("analyst"))
    press(page, "Log in")
    press(page, "Give a verdict")
    answer(page, "Record verdict", outcome="suspicious", typology="mule")

    expect(page.get_by_role("region", name="Verdict")).to_contain_text("Mule")
    assert hub.get(f"/v1/alerts/{case['alert_ids'][0]}")["verdict"]["outcome"] == "suspicious"


def test_an_analyst_releases_a_held_payment(page, hub):
    screening = held_payment(hub, "held")
    enter(page, hub, "/", "analyst")
    page.locator(".tile.busy", has_text="Held payments").click()
    row = page.locator(f"tr[data-key='{screening['id']}']")
    expect(row).to_contain_text("1,250.00 EUR")

    press(row, "Decide")
    answer(page, "Record decision", action="release", outcome="not_suspicious")
    expect(row).to_have_count(0)
    assert hub.get(f"/v1/screenings/{screening['id']}")["decision"] == "release"


def test_an_operator_mends_in_bulk_and_pauses_a_connection(page, hub):
    dead = dead_delivery(hub, lambda: hub.post("/v1/alerts", alert("bulk")))
    hub.anyone.post("/v1/inbound/monitoring/alerts", json=[{"unreadable": 2}], auth=THETARAY_LOGIN)

    enter(page, hub, "/deliveries?state=dead", "operator")
    press(page, "Retry all")
    answer(page, "Retry all")
    hub.deliveries(state="delivered", record_id=dead["record_id"])

    follow(page, "/quarantine")
    press(page.get_by_role("row").last, "Reprocess")
    expect(page.get_by_role("status")).to_contain_text("It still cannot be read")
    press(page, "Discard these")
    answer(page, "Discard these")
    assert hub.items("/v1/quarantine", state="open") == []

    follow(page, "/")
    archive = page.locator("tr[data-key=archive]")
    press(archive, "Pause")
    answer(page, "Pause")
    assert hub.get("/v1/connections/archive")["paused"]
    press(archive, "Resume")
    expect(archive).to_contain_text("Healthy")


def test_an_operator_settles_an_uncertain_delivery_and_a_refusal_keeps_the_form(page, hub, complaints):
    hub.settle()
    break_(hub.vendors.oracle, "lose_reply", path="/event", times=1)
    push_activities(hub, Activity(account_id="doubted"))
    hub.deliveries(state="uncertain")
    made = list(hub.vendors.oracle.cases)[-1]

    enter(page, hub, "/deliveries?state=uncertain", "operator")
    press(page, "Settle")
    dialog = page.get_by_role("dialog")
    dialog.get_by_label("Did the vendor do the work?").select_option("yes")
    press(dialog, "Settle")
    expect(dialog.get_by_role("alert")).to_contain_text("is needed")
    assert "409" in complaints.pop()
    dialog.get_by_label("The vendor's id").fill(made)
    answer(page, "Settle")
    assert opened_cases(hub, account_id="doubted")[0]["external_ids"] == {"cases": made}


def test_an_operator_discards_sends_again_routes_again_and_tests_credentials(page, hub):
    dead = dead_delivery(hub, lambda: hub.post("/v1/alerts", alert("given-up")))

    enter(page, hub, f"/deliveries/{dead['id']}", "operator")
    for button in ("Discard", "Send again"):
        press(page.locator("main"), button)
        answer(page, button)
    hub.deliveries(state="delivered", record_id=dead["record_id"])
    assert hub.get(f"/v1/deliveries/{dead['id']}")["state"] == "discarded"

    follow(page, f"/alerts/{dead['record_id']}")
    press(page, "Route again")
    answer(page, "Route again")
    expect(page.get_by_role("status")).to_contain_text("No route takes it anywhere new")

    follow(page, "/")
    press(page.locator("tr[data-key=cases]"), "Test")
    expect(page.get_by_role("status")).to_contain_text("cases: ")


def test_an_operator_gives_up_a_parked_report(page, hub):
    hub.sql("""
        INSERT INTO parked (id, institution, connection, kind, waits_for, data, due_at)
        VALUES (gen_random_uuid(), 'bank-a', 'monitoring', 'alert_link', 'never-sent', '{}', '2999-01-01')
    """)
    enter(page, hub, "/quarantine", "operator")
    press(row := page.get_by_role("row").filter(has_text="never-sent"), "Discard")
    answer(page, "Discard")
    expect(row).to_have_count(0)
    assert hub.sql("SELECT id FROM parked WHERE waits_for = 'never-sent'") == []


def test_a_supervisor_assigns_an_alert_that_has_no_owner(page, hub):
    hub.vendors.trace.add_account_alert(Holder(account="7700000001", bank="77", score=0.5))
    supervisor = hub.caller("supervisor")
    eventually(lambda: "7700000001" in supervisor.get("/v1/supervision/unassigned").text)

    enter(page, hub, "/supervision", "supervisor")
    press(page.get_by_role("row").filter(has_text="7700000001"), "Assign")
    answer(page, "Assign", institution="bank-b")
    assert "7700000001" in hub.caller("reader", "bank-b").get("/v1/alerts").text


def test_a_network_with_a_ring_is_drawn(page, hub):
    accounts = [Holder(account=f"ACCOUNT{number}", bank="FAKEGB2L", score=0.8) for number in range(4)]
    hops = [(0, 1), (1, 2), (2, 3), (3, 1)]
    payments = [Transfer(source=f"ACCOUNT{a}", dest=f"ACCOUNT{b}", value=123_456, currency="EUR") for a, b in hops]
    hub.vendors.trace.add_network(Dispersion(accounts=accounts, payments=payments))
    [network] = eventually(lambda: hub.items("/v1/alerts", kind="mule_network", source="network"))

    enter(page, hub, f"/alerts/{network['id']}")
    expect(page.locator(".graph .account")).to_have_count(4)
    expect(page.locator(".graph .payment")).to_have_count(4)
    expect(page.locator(".graph .amount").first).to_have_text("1,234.56 EUR")


def test_a_refresh_keeps_focus_scroll_and_half_typed_text(page, hub):
    hub.post("/v1/alerts", [alert(f"many-{number}") for number in range(60)])
    page.clock.install()
    enter(page, hub, "/alerts")
    source = page.get_by_label("Source", exact=True)
    source.fill("half-ty")
    page.evaluate("scrollTo(0, 400)")

    hub.post("/v1/alerts", alert("newcomer"))
    page.clock.fast_forward(31_000)
    expect(page.locator("tbody tr").first).to_contain_text("newcomer")
    expect(source).to_be_focused()
    expect(source).to_have_value("half-ty")
    assert page.evaluate("scrollY") >= 400

    page.get_by_role("link", name="Older").click()
    expect(page.locator("tbody")).to_contain_text("many-0")


def test_a_reader_is_offered_no_action_and_can_log_out(page, hub):
    enter(page, hub, f"/alerts/{hub.post('/v1/alerts', alert('read-only'))['id']}", "reader")
    assert "key" not in page.url
    expect(page.get_by_role("link", name="Supervision")).to_have_count(0)
    expect(page.locator("main button")).to_have_count(0)
    follow(page, "/supervision")
    expect(page.get_by_role("alert")).to_contain_text("Your role may not see this page")

    other_tab = page.context.new_page()
    other_tab.goto("/search")
    expect(other_tab.get_by_role("heading", name="Search")).to_be_visible()
    press(page, "Log out")
    expect(page.get_by_label("API key or token")).to_be_focused()
    expect(other_tab.get_by_label("API key or token")).to_be_visible()
    assert page.context.cookies() == []


def test_a_login_that_has_ended_leaves_no_data_on_the_screen(page, hub, complaints):
    page.clock.install()
    enter(page, hub, "/")
    hub.sql("DELETE FROM sessions")
    page.clock.fast_forward(6000)

    expect(page.get_by_role("alert")).to_contain_text("Your login has ended")
    expect(page.get_by_role("heading", name="Connections")).to_have_count(0)
    assert all("401" in complaints.pop() for _ in range(len(complaints)))


def test_the_api_reference_needs_no_login(page, hub):
    page.goto("/docs")
    entry = page.locator("details", has=page.get_by_text("/v1/alerts/{id}/graph", exact=True))
    entry.locator("summary").click()
    entry.get_by_role("link", name="Graph").click()
    expect(page.locator("#schema-Graph").get_by_text("nodes", exact=True)).to_be_in_viewport()
