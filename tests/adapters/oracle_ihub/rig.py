"""A connection to the simulator, and the records that most tests share."""

from contextlib import contextmanager
from datetime import UTC, datetime

from adapters.oracle_ihub import OracleIhub
from hub.domain import Alert, Subject
from hub.sdk.testing import Harness
from sandbox.faults import Fault
from sandbox.oracle_ihub import connection

EVENT_CALL = "POST /prod/event"
STATUS_CALL = "POST /data-api-service/API/getData/cscasestatusfeedback"
LATE_EVENING = datetime(2026, 3, 1, 23, 30, tzinfo=UTC)


def settings(url="https://fccm.example", **changes):
    return {key: value for key, value in connection(url).items() if key != "adapter"} | changes


def alert(source_id="a-1", **fields):
    return Alert(source_id=source_id, **{"subjects": [Subject(actor_id="c-1")], "raised_at": LATE_EVENING, **fields})


class Rig:
    def __init__(self, oracle, harness):
        self.oracle, self.harness = oracle, harness

    def file(self, *alerts, case=None):
        return self.harness.case_file([self.harness.store(each) for each in alerts or [alert()]], case)

    def opening(self, file):
        return self.harness.work(self.harness.service("cases").open, file)

    def open(self, *alerts):
        """Open a case and link it, as the hub does."""
        file = self.file(*alerts)
        return self.link(file.case, self.opening(file).run())

    def link(self, case, external_id):
        async def link(context):
            context.link(case, external_id)

        self.harness.work(link).run()
        return self.harness.records[case.id]

    def extending(self, case, late=None):
        return self.harness.work(self.harness.service("cases").extend, self.file(late or alert("a-2"), case=case))

    def fault(self, kind, path="/event", **more):
        self.oracle.faults.active.append(Fault(kind=kind, path=path, times=1, **more))


@contextmanager
def rigged(oracle, url, **changes):
    with Harness(OracleIhub, settings(url, **changes)) as harness:
        yield Rig(oracle, harness)
