"""Cases with no worker: each test plays the case manager."""

import pytest

from hub.cases.handover import Handover, record_handovers
from hub.domain import Alert, Case
from hub.records.loading import load, save_external_ids
from hub.routing import transact
from sandbox.vendors import Vendors
from tests.support.hubs import route
from tests.support.inside import Bank, fresh_database, hub_on


class Desk(Bank):
    def alert(self, source_id, source="core", **subject):
        return self.send(Alert(source_id=source_id, subjects=[subject] if subject else []), source=source)

    def deliver(self, result="added"):
        """Hand over all that waits. A case's id at the case manager is its hub id."""

        def work(unit):
            for delivery, case_id, state in waiting:
                save_external_ids(unit, "desk", [(load(unit, Case, [case_id])[case_id], case_id)])
                record_handovers(unit, [Handover(case_id, delivery, "opened" if state == "opening" else result)])

        waiting = self.sql("""
            UPDATE deliveries d SET state = 'delivered' FROM cases c
            WHERE c.id = d.record_id AND d.kind = 'case' AND d.state = 'pending' RETURNING d.id, c.id, c.state
        """)
        transact(self.hub, "bank-a", work)

    def case_of(self, alert_id):
        [case_id] = self.get("alert", alert_id).case_ids
        return self.get("case", case_id)

    def outcome(self, alert_id):
        verdict = self.get("alert", alert_id).verdict
        return verdict and verdict.outcome


@pytest.fixture(scope="module")
def connections():
    with Vendors() as vendors:
        return {
            "desk": vendors.connection("oracle_ihub", "bank-a", ""),
            "source": vendors.connection("thetaray", "bank-a", ""),
        }


@pytest.fixture
def desk(postgres, connections):
    with fresh_database(postgres) as url, hub_on(url, connections=connections, routes=[route("desk")]) as hub:
        yield Desk(hub)
