"""A request past a stated limit is refused by an API process under a cap on memory, which then goes on serving."""

import gzip
import resource
import sys
from itertools import repeat

import psutil
import pytest

from sandbox.thetaray import common

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces RLIMIT_AS")

MB = 1024 * 1024
SPARE = 512 * MB
THETARAY = (common.INBOUND_USERNAME, common.INBOUND_PASSWORD)
PUSH = "/v1/inbound/monitoring/alerts"


@pytest.fixture(scope="module")
def hub(shared_stage):
    hub = shared_stage.set_up({"monitoring": shared_stage.connection("thetaray")})
    hub.environment["MALLOC_ARENA_MAX"] = "1"  # or each new thread reserves address space that it never uses
    api = hub.part("api", "--port", str(hub.port))
    hub.wait_until_ready(api, hub.url)
    hub.api = hub.caller("admin")
    cap = psutil.Process(api.pid).memory_info().vms + SPARE
    resource.prlimit(api.pid, resource.RLIMIT_AS, (cap, cap))
    return hub


def send(hub, path, content, headers=None):
    reply = hub.api.post(path, content=content, headers=headers, auth=THETARAY if path == PUSH else None)
    assert hub.post("/v1/alerts", {"source_id": "afterwards"})["id"]
    return reply.status_code, reply.json().get("detail")


@pytest.mark.parametrize("path", ["/v1/alerts", PUSH])
class TestEitherEntrance:
    def test_a_body_of_no_stated_length(self, hub, path):
        body = repeat(b" " * MB, SPARE // MB + 1)
        assert send(hub, path, body) == (413, f"the body is larger than {10 * MB} bytes")

    def test_nesting(self, hub, path):
        assert send(hub, path, b"[" * (9 * MB)) == (400, "JSON is nested more than 64 levels deep")

    def test_a_compressed_body_is_not_unpacked(self, hub, path):
        bomb = gzip.compress(b" " * MB) * (2 * SPARE // MB)
        assert send(hub, path, bomb, {"Content-Encoding": "gzip"})[0] == 415
        assert send(hub, path, bomb)[0] == 400


def test_an_array_of_millions(hub):
    assert send(hub, "/v1/alerts", b"[" + b"{}," * (3 * MB) + b"{}]") == (413, "an array holds at most 10000 records")


def test_a_vendors_batch_of_millions(hub):
    reply = hub.anyone.post(PUSH, content=b"[" + b"{}," * (3 * MB) + b"{}]", auth=THETARAY)
    assert "more than 10000 items cannot be read" in reply.json()["quarantined"][-1]["reason"]
