"""`amlhub import --dry-run`, which needs no server and no configuration."""

import json
import os
import subprocess
from decimal import Decimal
from pathlib import Path

import pytest

from sandbox.driver import AMLHUB
from tests.imports.files import HEADER, mt103, report, sighting, status, table, written

SAMPLES = Path(__file__).parents[3] / "shared" / "samples"


def dry_run(directory, *words, given=""):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("AMLHUB_")}
    line = [*AMLHUB, "import", "--dry-run", *words]
    done = subprocess.run(line, cwd=directory, env=environment, input=given, capture_output=True, text=True)
    assert "Traceback" not in done.stderr
    return [json.loads(line) for line in done.stdout.split("\n")[:-1]], done


def as_expected(payment):
    return {
        f"{side}_{key}": payment[side][field]
        for side in ("debtor", "creditor")
        for key, field in (("name", "name"), ("account", "account_number"))
    }


@pytest.mark.skipif(not SAMPLES.exists(), reason="the public samples are absent")
def test_every_public_sample_gives_its_payments(tmp_path):
    expected = [json.loads(line) for line in (SAMPLES / "expected.jsonl").read_text().splitlines()]
    lines, done = dry_run(tmp_path, *(str(SAMPLES / sample["file"]) for sample in expected))

    payments = [line for line in lines if line["type"] == "transaction"]
    for sample in expected:
        own, payments = payments[: len(sample["transactions"])], payments[len(sample["transactions"]) :]
        for payment, wanted in zip(own, sample["transactions"], strict=True):
            money = {"amount": Decimal(payment["amount"]["value"]), "currency": payment["amount"]["currency"]}
            found = {**money, "uetr": payment["uetr"], **as_expected(payment)}
            assert {key: found[key] for key in wanted} == wanted | {"amount": Decimal(wanted["amount"])}, sample["file"]
        covers = [{"index": n, **as_expected(one["underlying"])} for n, one in enumerate(own) if one["underlying"]]
        assert covers == sample.get("underlying", [])
    assert not payments
    assert "error:" not in done.stderr


def test_each_file_is_read_whatever_became_of_the_last(tmp_path):
    files = {
        "empty.csv": "",
        "page.html": "<html><body>Sign in</body></html>",
        "header.csv": HEADER,
        "rows.txt": table(("good", "12.50"), ("bad", "much")),
        "status.dat": report("M-1", status("RJCT", "E-1")),
    }
    for name, content in files.items():
        written(tmp_path, name, content)
    (tmp_path / "none").mkdir()
    lines, done = dry_run(tmp_path, "absent\x1b.csv", "none", *files, "-", given=mt103("PIPED"))

    assert [line["type"] for line in lines] == ["transaction", "payment_update", "transaction"]
    assert lines[0]["occurred_at"] == "2026-03-01T09:30:00Z"
    assert "UTC" in lines[0]["warnings"][0]
    assert lines[2]["references"]["message_id"] == "PIPED"
    assert done.returncode == 1
    for told in (
        "error: absent\\x1b.csv: No such file or directory",
        "error: none: the folder holds no file",
        "error: empty.csv: the file is empty",
        "error: page.html: the file is in none of these formats",
        "header.csv: 0 read, 0 printed, 0 rejected",
        "rejected: rows.txt: line 3: amount: not a number",
        "8 files, 4 of them failed: 4 read, 3 printed, 1 rejected",
    ):
        assert told in done.stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted([*files, "none"])


def test_a_configuration_gives_zone_and_currency_without_its_secrets(tmp_path):
    bank = '[institutions.a]\nname = "A"\ncurrency = "CHF"\ntimezone = "Europe/Zurich"\n'
    hook = '[connections.b]\nadapter = "webhook"\ninstitution = "a"\nurl = "https://b.example"\nsecret = "env:UNSET"\n'
    written(tmp_path, "hub.toml", bank + hook)
    written(tmp_path, "layout.toml", '[columns]\noccurred_at = "Day"\namount = "Sum"\ndebtor_account_number = "From"')
    written(tmp_path, "export.csv", "Day;Sum;From\n03/02/2026;1.234;NL00FICT0417164300\n")
    [line], done = dry_run(tmp_path, "export.csv", "--mapping", "layout.toml", "--date-order", "dmy", "--decimal", ",")

    assert (line["occurred_at"], line["amount"]) == (
        "2026-02-03T00:00:00+01:00",
        {"value": "1234.00", "currency": "CHF"},
    )
    assert line["warnings"] == ["debtor.account_number: the IBAN check digits are wrong"]
    assert done.returncode == 0


def test_a_wrong_option_is_named(tmp_path):
    lines, done = dry_run(tmp_path, "any.csv", "--timezone", "../Mars", "--date-order", "ymd", "--currency", "euro")

    assert (lines, done.returncode) == ([], 1)
    assert all(f"{option}: " in done.stderr for option in ("--timezone", "--date-order", "--currency"))


def test_a_folder_is_read_in_order_of_name_and_the_notes_say_what_would_not_be_stored(tmp_path):
    (tmp_path / "later").mkdir()
    seen = [json.dumps(sighting(name)) for name in ("message", "statement")]
    files = {"b.csv": table(("1", "5"), ("2", "7")), "a.csv": table(("1", "5"), ("2", "6")), "a.done": "", ".lock": "x"}
    for name, content in (files | {"later/seen.jsonl": "\n".join(seen)}).items():
        written(tmp_path, name, content)
    lines, done = dry_run(tmp_path, ".")
    assert [(each["source_id"], each.get("sighting_of")) for each in lines[3:]] == [
        ("2", None),
        ("message", None),
        ("statement", "message"),
    ]
    assert done.returncode == 0
    for told in ("b.csv: 1 of the rows would count as duplicates", "b.csv: 1 of the rows would replace", "be linked"):
        assert told in done.stderr
