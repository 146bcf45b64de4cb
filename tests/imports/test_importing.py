"""Files through the command and the API of a running hub."""

import os
import pty
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psycopg
import pytest

from hub.config import load_config
from hub.domain import Transaction
from hub.records.loading import load
from hub.records.originals import load_original
from hub.runtime.hub import Hub
from hub.store.database import Database
from sandbox.driver import eventually
from tests.adapters.iso20022.messages import UETR, pacs008
from tests.imports.files import long_table, mt103, report, status, table, transfer, written, zipped
from tests.support.hubs import BANK_A, route


@pytest.fixture(scope="module")
def hub(shared_stage):
    connections = {"archive": shared_stage.connection("webhook"), "live": shared_stage.connection("thredd")}
    routes = [
        route(["archive", "live.reporting"], on="transaction.created", when="transaction.source == 'routed'"),
        route("archive", on="transaction.updated", when="transaction.source == 'news'"),
    ]
    tables = {"hub": {"lease_seconds": 3, "max_upload_bytes": 1_000_000}}
    return shared_stage.set_up(connections, routes, institutions={"bank-a": BANK_A, "bank-b": BANK_A}, **tables).serve()


def command(hub, source, *words):
    return hub.run("import", "--institution", "bank-a", "--source", source, *words)


def accepted(reply):
    assert reply.status_code == 202, reply.text
    return reply.headers["location"]


def ended(hub, location):
    return eventually(lambda: (job := hub.get(location))["finished_at"] and job, "the import to end")


def upload(hub, content, **options):
    return ended(hub, accepted(hub.api.post("/v1/imports", content=content, params=options)))


def counts(job):
    return job["state"], job["read"], job["stored"], job["duplicate"], job["rejected"]


def payments(hub, source):
    return hub.items("/v1/transactions", source=source)[::-1]


def count_of(hub, source):
    return hub.sql("SELECT count(*) FROM transactions WHERE source = %s", [source])[0].count


def submit(hub, source, source_id, value="12.50", **more):
    payment = {"occurred_at": "2026-03-01T09:30:00+01:00", "amount": {"value": value, "currency": "EUR"}, **more}
    return hub.post(f"/v1/transactions?source={source}", {"source_id": source_id, **payment})


def test_good_rows_go_in_and_the_same_file_again_changes_nothing(hub, tmp_path):
    path = written(tmp_path, "rows.csv", table(("a", "12.50"), ("", "5"), ("", "5"), ("b", "much")))
    done = command(hub, "twice", path, "absent.csv", path)

    assert done.stdout.splitlines() == [
        f"{path}: 4 read, 3 stored, 0 duplicate, 1 rejected",
        f"{path}: 4 read, 0 stored, 3 duplicate, 1 rejected",
        "3 files, 1 of them failed: 8 read, 3 stored, 3 duplicate, 2 rejected",
    ]
    assert f"rejected: {path}: line 5: amount: not a number" in done.stderr
    assert done.returncode == 1
    assert [(it["version"], it["occurred_at"]) for it in payments(hub, "twice")] == [
        (1, "2026-03-01T09:30:00+01:00")
    ] * 3
    again = hub.get(f"/v1/imports/{hub.items('/v1/imports')[0]['id']}")
    assert (again["name"], again["format"], counts(again)) == ("rows.csv", "tabular", ("done", 4, 0, 3, 1))
    assert again["rejections"] == [{"place": "line 5", "reason": "amount: not a number"}]
    audited = hub.sql("SELECT action FROM audit WHERE target = %s", [again["id"]])
    assert {row.action for row in audited} >= {"import.accepted", "import.done"}


def test_history_reaches_no_real_time_vendor_and_a_terminal_shows_progress(hub, tmp_path):
    path = written(tmp_path, "past.csv", table(("past", "1")))
    line = hub.command_line("import", path, "--history", "--institution", "bank-a", "--source", "routed")
    screen, terminal = pty.openpty()
    environment, shown = {**hub.environment, "TERM": "xterm"}, b""
    with subprocess.Popen(line, env=environment, stdout=terminal, stderr=terminal) as running, suppress(OSError):
        os.close(terminal)
        while more := os.read(screen, 4096):
            shown += more
    os.close(screen)
    assert running.returncode == 0
    assert "━" in shown.decode()
    upload(hub, table(("today", "1")), source="routed")

    past, today = ({it["connection"] for it in hub.deliveries(record_id=one["id"])} for one in payments(hub, "routed"))
    assert (past, today) == ({"archive"}, {"archive", "live"})


def test_an_older_file_undoes_nothing(hub):
    monday, tuesday = table(("a", "1"), ("b", "1")), table(("a", "1"), ("b", "2"))
    assert counts(upload(hub, monday, source="older")) == ("done", 2, 2, 0, 0)
    assert counts(upload(hub, tuesday, source="older")) == ("done", 2, 1, 1, 0)
    submit(hub, "older", "a", "3")

    for content in (tuesday, monday):
        assert counts(upload(hub, content, source="older")) == ("done", 2, 0, 2, 0)
    assert [it["amount"]["value"] for it in payments(hub, "older")] == ["3.00", "2.00"]


def holding_up(hub, source, source_id):
    """A connection whose open transaction stops an import when it comes to this payment."""
    hub_id = submit(hub, source, source_id)["id"]
    db = psycopg.connect(hub.database_url)
    db.execute("SELECT 1 FROM transactions WHERE id = %s FOR UPDATE", [hub_id])
    return db


def test_an_interrupted_command_is_run_again(hub, tmp_path):
    path = written(tmp_path, "cut.csv", long_table("cut", 2500))
    with holding_up(hub, "cut", "cut-2400"):
        running = hub.part("import", path, "--institution", "bank-a", "--source", "cut")
        eventually(lambda: count_of(hub, "cut") > 2000)
        running.kill()
    [first] = [job for job in hub.items("/v1/imports") if job["source"] == "cut"]

    assert command(hub, "cut", path).stdout.splitlines() == [
        f"{path}: 2500 read, 500 stored, 2000 duplicate, 0 rejected",
        f"note: {path}: 1 of the rows replaced stored records with newer content",  # the one that held it up
    ]
    assert count_of(hub, "cut") == 2500
    assert "interrupted" in ended(hub, f"/v1/imports/{first['id']}")["error"]


def test_a_form_brings_its_mapping_and_a_submitter_follows_it(hub):
    submitter = hub.caller("submitter")
    parts = {
        "file": ("export.csv", "Ref;Day;Sum\n007;21.03.2026;5,50\n"),
        "mapping": ("layout.toml", '[columns]\nsource_id = "Ref"\noccurred_at = "Day"\namount = "Sum"'),
    }
    location = accepted(submitter.post("/v1/imports?source=form", files=parts))

    assert ended(hub, location)["name"] == "export.csv"
    assert [(it["source_id"], it["amount"]["value"]) for it in payments(hub, "form")] == [("007", "5.50")]
    others = (hub.caller("submitter"), hub.caller("admin", "bank-b"))
    assert [caller.get(location).status_code for caller in (submitter, *others)] == [200, 403, 404]


def test_an_ambiguous_file_fails_until_the_option_is_given(hub):
    content = "occurred_at,amount\n03/04/2026,5\n"
    failed = upload(hub, content, source="doubt")
    assert counts(failed) == ("failed", 0, 0, 0, 0)
    assert "--date-order" in failed["error"]
    assert [entry["state"] for entry in hub.items("/v1/quarantine", message_id=failed["message_id"])] == ["open"]

    assert counts(upload(hub, content, source="doubt", date_order="dmy")) == ("done", 1, 1, 0, 0)
    assert not hub.items("/v1/quarantine", message_id=failed["message_id"], state="open")


def test_an_uploaded_mapping_is_never_a_path_and_an_unknown_one_is_refused_at_once(hub, tmp_path):
    path = written(tmp_path, "layout.toml", 'type = "transaction"')
    refused = hub.api.post("/v1/imports", content=table(("a", "1")), params={"mapping": path})
    assert (refused.status_code, "must be a mapping file or one of" in refused.text) == (422, True)


FORM = {"content-type": "multipart/form-data; boundary=b"}
CUT_FORM = '--b\r\nContent-Disposition: form-data; name="file"; filename="a.csv"\r\n\r\n' + table(("a", "1"))


@pytest.mark.parametrize(
    ("request_", "code", "cause"),
    [
        ({"content": ""}, 422, "empty"),
        ({"content": "x" * 1_000_001}, 413, "larger"),
        ({"content": "x", "params": {"source": "archive"}}, 422, "source"),
        ({"content": "x", "params": {"timezone": "Mars"}}, 422, "timezone"),
        ({"content": "x", "params": {"histroy": "true"}}, 422, "histroy"),
        ({"files": {"file": ("a.csv", "x")}, "data": {"history": "true"}}, 422, "query"),
        ({"content": "no form", "headers": FORM}, 400, "form"),
        ({"content": CUT_FORM, "headers": FORM}, 400, "cut short"),
    ],
)
def test_a_bad_upload_is_refused_and_leaves_nothing(hub, request_, code, cause):
    before = len(hub.items("/v1/imports"))
    reply = hub.api.post("/v1/imports", **request_)

    assert (reply.status_code, cause in reply.json()["detail"]) == (code, True), reply.text
    assert len(hub.items("/v1/imports")) == before


def test_the_original_is_kept_sealed_and_comes_back_byte_for_byte(hub):
    messages = [mt103(f"REF-{number}") for number in range(900)]  # more than one chunk
    job = upload(hub, "\r\n$\r\n".join(messages), source="original")
    ids = [payment["id"] for payment in payments(hub, "original")]

    inside = Hub(load_config(hub.config_path), Database(hub.database_url), lambda names: None)
    with inside.unit("bank-a") as unit:
        stored = load(unit, Transaction, ids)
        assert [load_original(unit, stored[hub_id]).content.decode() for hub_id in ids[700:]] == messages[700:]
        chunks = hub.sql("DELETE FROM file_chunks WHERE message_id = %s RETURNING body", [job["message_id"]])
        assert load_original(unit, stored[ids[0]]) is None
    inside.database.close()
    assert [b"Ada Example" in chunk.body for chunk in chunks] == [False, False]


def test_reports_and_payments_meet_in_either_order(hub):
    def payment(name):
        return pacs008(transfer("E-1"), transfer("E-2"), message_id=name)

    def news(name):
        return report(name, status("RJCT", "E-2"), whole="ACSC")

    for content in (payment("first") + payment("other") + news("last"), news("first") + payment("last")):
        assert upload(hub, content, source="news")["duplicate"] == 0
    assert counts(upload(hub, news("last") + payment("first"), source="news")) == ("done", 4, 0, 4, 0)

    assert [it["status"] for it in payments(hub, "news")] == [
        "completed",
        "rejected",
        None,
        None,
        "completed",
        "rejected",
    ]
    hub.settle()
    assert [event["type"] for event in hub.vendors.receiver.events()].count("transaction.updated") == 6


def test_a_report_finds_a_payment_that_the_api_has_yet_to_commit(hub):
    def waits_for(kind):
        query = "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event = %s"
        eventually(lambda: hub.sql(query, [kind]), f"a wait for {kind}")

    with ThreadPoolExecutor(1) as caller, psycopg.connect(hub.database_url) as db:
        db.execute("LOCK TABLE events IN EXCLUSIVE MODE")  # a payment's last write, after it has looked for reports
        submitting = caller.submit(submit, hub, "race", "early", uetr=UETR)
        waits_for("relation")
        location = accepted(hub.api.post("/v1/imports?source=race", content=report("M", status("RJCT", uetr=UETR))))
        waits_for("advisory")
    submitting.result()
    ended(hub, location)
    submit(hub, "race", "late", uetr=UETR)

    assert submit(hub, "race", "early", uetr=UETR)["duplicate"]
    assert [(it["status"], it["version"]) for it in payments(hub, "race")] == [("rejected", 2)] * 2


def test_an_upload_outlives_a_killed_hub_and_counts_each_row_once(hub):
    with holding_up(hub, "killed", "killed-3900"):
        location = accepted(hub.api.post("/v1/imports?source=killed", content=long_table("killed", 4000)))
        eventually(lambda: hub.get(location)["read"] == 3000)
        hub.process.kill()
        hub.process.wait()
    hub.start()

    assert counts(ended(hub, location)) == ("done", 4000, 4000, 0, 0)
    assert count_of(hub, "killed") == 4000


def test_an_uploaded_archive_names_the_file_of_each_rejection_and_notice(hub):
    files = {"a.csv": table(("a", "5"), ("b", "much")), "a.done": "", "b.fin": mt103("PACKED")}
    job = upload(hub, zipped(files), source="packed")
    assert (counts(job), job["format"]) == (("done", 3, 2, 0, 1), "zip")
    assert [each["place"] for each in job["rejections"]] == ["a.csv: line 3"]
    assert "a.done is empty, and was passed over" in job["notices"]
