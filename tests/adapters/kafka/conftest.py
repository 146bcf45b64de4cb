import pytest

from benchmarks.brokers import MockCluster, Topics


@pytest.fixture(scope="module")
def broker():
    with MockCluster() as cluster:
        yield cluster


@pytest.fixture(scope="module")
def topics(broker):
    return Topics(broker.address)
