from contextlib import ExitStack

import pytest

from adapters.thetaray import ThetaRay
from hub.sdk.testing import Harness
from sandbox.server import Sandbox
from sandbox.thetaray import SECRETS, ThetaRaySimulator, connection
from sandbox.thetaray.common import BUCKET, SOLUTION
from sandbox.thetaray.ingestion.bucket import Bucket


@pytest.fixture
def sim():
    return ThetaRaySimulator()


@pytest.fixture
def url(sim, monkeypatch):
    for name, value in SECRETS.items():
        monkeypatch.setenv(name, value)
    with Sandbox(sim) as sandbox:
        yield sandbox.url("thetaray")


@pytest.fixture
def connect(url):
    """Makes a harness on the sandbox's connection, with some of its tables changed or, given None, left out."""
    with ExitStack() as stack:

        def make(**changes):
            settings = {key: value for key, value in connection(url).items() if key not in ("adapter", "inbound")}
            for key, value in changes.items():
                settings[key] = settings.get(key, {}) | value if isinstance(value, dict) else value
            settings = {key: value for key, value in settings.items() if value is not None}
            return stack.enter_context(Harness(ThetaRay, settings))

        yield make


@pytest.fixture
def harness(connect):
    return connect()


@pytest.fixture(scope="session")
def s3_url():
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    yield f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    server.stop()


@pytest.fixture(scope="session")
def bucket(s3_url):
    """The simulator's side of the bucket, through boto3. Its client is slow to make, so all tests share one."""
    shared = Bucket()
    shared.attach(s3_url)
    return shared


@pytest.fixture
def with_storage(connect, sim, url, bucket):
    """Like `connect`, with uploads and reports on an empty landing area."""
    vars(sim.bucket).update(vars(bucket))
    list(bucket.take_landed())
    keys = {"access_key": "env:TR_S3_ACCESS_KEY", "secret_key": "env:TR_S3_SECRET_KEY"}

    def make(upload=None, reports=None, s3_url=bucket.url):
        storage = {"url": s3_url, "bucket": BUCKET, **keys, "rotation": {"url": url, "solution": SOLUTION}}
        return connect(storage=storage, upload=connection(url)["ingestion"] | (upload or {}), reports=reports or {})

    return make
