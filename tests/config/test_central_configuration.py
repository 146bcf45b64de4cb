from pathlib import Path

import pytest
import tomli_w

from hub.config import ConfigError, parse_config
from tests.support.banks import INSTITUTIONS

WEBHOOK = {"adapter": "webhook", "institution": "bank-b", "url": "https://b.example", "secret": "env:SECRET"}
SHARING = {"name": "warn", "institution": "bank-a", "on": "verdict.recorded", "share": {"fields": ["typology"]}}


def parsed(**tables):
    return parse_config(tomli_w.dumps({"institutions": INSTITUTIONS, **tables}), Path())


def hook(**more):
    return {"connections": {"hook": {**WEBHOOK, **more}}}


def sharing(**more):
    return {"routes": [{**SHARING, **more}]}


@pytest.mark.parametrize(
    ("tables", "problem"),
    [
        (hook() | sharing(to="hook"), r"routes\[0\].to: hook belongs to bank-b.*declare sharing.*share = "),
        (hook(institution="central", distribute=True) | sharing(to="hook"), "hook belongs to central"),
        (hook(distribute=True), "connections.hook.distribute: only an institution with supervises"),
        ({"connections": {"shared": WEBHOOK}}, "connections.shared: this name is reserved"),
        (sharing(on="alert.created"), r"routes\[0\].share: only a verdict is shared"),
        (sharing(share={"fields": ["note"]}), r"routes\[0\].share.fields\[0\]: .*'typology'"),
        (sharing(share={"fields": [], "institutions": ["bank-z"]}), "there is no other institution bank-z"),
        (
            {"institutions": {**INSTITUTIONS, "twin": {**INSTITUTIONS["central"], "bics": ["aaaanl2axxx"]}}},
            "institutions.twin: the BIC or bank code AAAANL2A is also bank-a's",
        ),
        (hook(mask=["actor.birthdate"]), "connections.hook.mask: actor.birthdate: there is no field birthdate"),
        (hook(mask=["actor.name.first"]), "there is no field first"),
        (hook(drop=["name"]), "connections.hook.drop: name: must be one of actor"),
        (hook(mask=["transaction.amount"]), "transaction.amount: a record cannot do without it$"),
        (hook(drop=["alert.kind"]), "alert.kind: a record cannot do without it$"),
        (hook(drop=["actor.documents.number"]), "but it can be masked"),
        (hook(mask=["actor.source_id"]), "cannot do without its id"),
    ],
)
def test_a_mistake_is_named(tables, problem):
    with pytest.raises(ConfigError, match=problem):
        parsed(**tables)


def test_the_documented_set_up_is_valid():
    page = (Path(__file__).parents[2] / "docs" / "central-bank.md").read_text()
    config = parse_config(page.split("```toml")[1].split("```")[0], Path())
    assert config.connections["network"].serves("bank-b")
    assert not config.connections["archive-a"].serves("bank-b")


def test_the_adapter_of_a_shared_connection_is_told_of_no_bank():
    institutions = {**INSTITUTIONS, "central": {**INSTITUTIONS["central"], "bics": ["ZZZZNL2A"]}}
    config = parsed(institutions=institutions, **hook(institution="central", distribute=True))
    assert config.connections["hook"].adapter.site.bics == ()
