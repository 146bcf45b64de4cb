import pytest

from adapters.thetaray import ThetaRay
from hub.sdk.testing import Harness

CENTER = {"url": "https://ic.example", "username": "hub", "password": "env:TR_IC_PASSWORD"}


def layout(**fields):
    return {"connectors": {"transactions": {"fields": fields}}}


def test_a_site_gets_only_the_products_that_it_configures():
    with Harness(ThetaRay, {"investigation_center": CENTER}) as harness:
        assert list(harness.offers.channels) == ["alerts"]
        assert not harness.offers.services and not harness.offers.feeds
        assert not any(operation.assumed for operation in harness.adapter.operations_in_use())


def test_each_set_of_credentials_has_a_probe(harness, sim):
    for probe in harness.offers.probes.values():
        harness.work(probe.run).run()
    assert (len(sim.calls), sim.refusals) == (4, [])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"gateway": None}, "ingestion needs gateway"),
        ({"reports": {}}, "reports needs storage"),
        ({"ingestion": layout(name="debtor.nmae")}, "fields.name: a transaction has no debtor.nmae"),
        ({"ingestion": layout(name="__class__")}, "has no __class__"),
        ({"ingestion": layout(name={"format": "%Y"})}, "needs a path or a default"),
        ({"rules": {"fields": {"amount": "amount.value"}}}, "must hold source_id"),
        ({"screening": {"profil": "STRICT"}}, "screening.profil"),
    ],
)
def test_a_mistake_is_named(connect, changes, message):
    with pytest.raises(ValueError, match=message):
        connect(**changes)
