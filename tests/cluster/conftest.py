from contextlib import ExitStack

import pytest

from tests.cluster.rig import Journal
from tests.support.nats import Cluster, Server


@pytest.fixture(scope="session")
def single(tmp_path_factory):
    """One server, with a payload limit that most batches exceed."""
    with Server(tmp_path_factory.mktemp("single"), "max_payload: 16384") as server:
        yield server


@pytest.fixture(scope="session")
def three(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("three")) as cluster:
        yield cluster


@pytest.fixture
def cluster(three):
    """With any server that an earlier test killed started again."""
    return three.start()


@pytest.fixture
def on(tmp_path):
    """Gives a new journal on a server or a cluster. Its processes are killed after the test."""
    with ExitStack() as stack:
        yield lambda nats, **settings: stack.enter_context(Journal(tmp_path, nats, **settings))
