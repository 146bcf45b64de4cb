import json

import pytest

from hub.domain import Account, Actor, Alert, Case, Transaction
from hub.sdk import UnreadableFile
from tests.adapters.tabular.files import CLEAN, outcomes, read

FLAT = [
    {"id": "007", "occurred_at": "2026-03-01T09:30", "amount": 1250, "currency": "EUR", "debtor_name": "Zoë Müller"},
    {
        "id": "t2",
        "occurred_at": "21/03/2026 19:30",
        "amount": 12.5,
        "currency": "EUR",
        "debtor": {"name": "José Example"},
    },
]
LINES = "\n".join(json.dumps(item, ensure_ascii=False) for item in FLAT)


@pytest.mark.parametrize("content", [LINES, LINES.encode("utf-16"), json.dumps(FLAT), json.dumps(FLAT, indent=2)])
def test_flat_and_nested_keys_give_the_records_of_the_csv(content):
    assert read(content) == read(CLEAN)


def test_a_single_object_may_span_lines():
    assert outcomes(json.dumps(FLAT[0], indent=2)) == ["007"]


@pytest.mark.parametrize("thin", [False, True])
def test_the_output_of_a_dry_run_imports_again(thin):
    records = {
        "transaction": Transaction(
            source_id="t",
            occurred_at="2026-03-01T09:30:00.5Z",
            amount={"value": "1.234", "currency": "KWD"},
            agents=[{"role": "debtor_agent", "bic": "FICTNL2A"}, {"role": "creditor_agent", "bic": "FICTDE2A"}],
            warnings=["odd"],
            extra={"Batch No": [1, {"a": None}]},
        ),
        "actor": Actor(source_id="c", name="Ada Example", birth_date="1955-03-04", nationalities=["NL"]),
        "account": Account(source_id="a", currency="EUR", holders=[{"actor_id": "c"}]),
        "alert": Alert(source_id="x", score=0.125, reasons=["Fan-in"], transactions=["t"]),
        "case": Case(source_id="k"),
    }
    lines = [{"type": name, **each.model_dump(mode="json", exclude_defaults=thin)} for name, each in records.items()]
    assert read("\n".join(map(json.dumps, lines))) == list(records.values())


def test_a_bad_line_is_set_aside():
    found = outcomes('{"id": \n[1]\n{"id": 1, "name": "A"}\n\n' + LINES)
    assert [text[:22] for text in found[:3]] == [
        "line 1: not valid JSON",
        "line 2: not a JSON obj",
        "line 3: the columns do",
    ]
    assert found[3:] == ["007", "t2"]


def test_unknown_keys_are_kept():
    (actor,) = read('{"type": "actor", "id": 1, "tier": "gold", "tags": ["a"]}')
    assert actor.extra == {"tier": "gold", "tags": ["a"]}


def test_a_mapping_reaches_into_objects():
    mapping = 'type = "actor"\n[columns]\nid = "no"\nname = "person.called"'
    assert read('{"no": 1, "person": {"called": "Ada"}}\n{"no": 2}', mapping=mapping) == [
        Actor(source_id="1", name="Ada"),
        Actor(source_id="2"),
    ]


def test_a_broken_or_oversized_array_is_refused():
    with pytest.raises(UnreadableFile, match="not valid JSON"):
        read(json.dumps(FLAT, indent=2)[:-5])
    with pytest.raises(UnreadableFile, match="at most 8 MB: use JSON Lines"):
        read("[" + "{},\n" * 2_200_000 + "{}]")
