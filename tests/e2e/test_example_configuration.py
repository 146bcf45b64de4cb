"""The example in the configuration manual works as written, once its addresses are the simulators'."""

import re
from pathlib import Path

import pytest

from sandbox.driver import eventually
from sandbox.thetaray import Activity
from tests.support.scenes import close_case, opened_cases, push_activities

MANUAL = Path(__file__).parents[2] / "docs" / "configuration.md"


@pytest.fixture(scope="module")
def hub(shared_stage):
    stage, vendors = shared_stage, shared_stage.vendors
    example = re.search(r"```toml\n(.*?)```", MANUAL.read_text("utf-8"), re.DOTALL)[1]
    addresses = {
        "ic": "thetaray",
        "fccm": "oracle_ihub",
        "id": "oracle_ihub",
        "trace": "mastercard_trace",
        "archive": "receiver",
    }
    for host, simulator in addresses.items():
        example = example.replace(f"https://{host}.example", vendors.url(simulator))
    stage.configure(example.replace("poll_seconds = 60", "poll_seconds = 0.3"))
    secrets = vendors.secrets()
    stage.environment |= {
        "FCCM_SECRET": secrets["SANDBOX_ORACLE_SECRET"],
        "ARCHIVE_SECRET": secrets["SANDBOX_WEBHOOK_SECRET"],
    }
    (stage.directory / "secrets").mkdir()
    (stage.directory / "secrets" / "trace-key").write_text(secrets["TRACE_API_KEY"] + "\n")
    return stage.serve()


@pytest.mark.parametrize(("suspicious", "code"), [(False, "Non_Suspicious"), (True, "Suspicious")])
def test_a_thetaray_alert_becomes_an_oracle_case_and_the_verdict_closes_it(hub, suspicious, code):
    push_activities(hub, Activity(activity_id=code, account_id=code), Activity(account_id="minor", severity=69))
    [case] = opened_cases(hub, account_id=code)
    close_case(hub, case, suspicious=suspicious)

    assert eventually(lambda: hub.vendors.thetaray.center.alert(code)["resolution_code"]) == code
    hub.settle()
    assert hub.vendors.receiver.events("aml")[-1]["data"]["id"] == case["alert_ids"][0]
    assert hub.items("/v1/cases", account_id="minor") == []
