"""Real parts that tests need. A missing one skips the test on a user's machine, and fails it in CI."""

import fcntl
import importlib
import os
import random
import shutil
import socket
import sys
import tempfile
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

import pytest

from gateway.runtime.build import is_compiled

# Below the range from which the system fills a bind to port 0 or an outgoing connection.
# Shuffled, for runs that share the ports and not the file of claims.
_untried_ports = iter(random.SystemRandom().sample(range(20_000, 30_000), 10_000))


def missing(reason):
    if os.environ.get("CI"):
        pytest.fail(f"CI must have every part: {reason}")
    pytest.skip(reason, allow_module_level=True)


def need_program(name):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", ""), "/usr/sbin"])
    return shutil.which(name, path=path) or missing(f"{name} is not installed")


def need_module(name):
    try:
        return importlib.import_module(name)
    except ImportError:
        return missing(f"the Python module {name} is not installed")


@cache
def _port_claims():
    """Test processes claim a port by locking that byte of this file, until they exit."""
    return os.open(
        Path(tempfile.gettempdir(), f"pimex-test-ports-{os.getuid()}"), os.O_RDWR | os.O_CREAT, 0o600
    )


def free_port():
    """For TCP or UDP. No other test is given it, so it stays free until the caller binds it, if ever."""
    for port in _untried_ports:
        with suppress(OSError), socket.socket() as tcp, socket.socket(type=socket.SOCK_DGRAM) as udp:
            fcntl.lockf(_port_claims(), fcntl.LOCK_EX | fcntl.LOCK_NB, 1, port)
            tcp.bind(("127.0.0.1", port))
            udp.bind(("127.0.0.1", port))
            return port
    pytest.fail("no port is left to claim")


def eventually(check, timeout=20):
    """Polls until `check` returns something true, and returns that."""
    deadline = time.monotonic() + timeout
    while not (result := check()):
        assert time.monotonic() < deadline, f"still false after {timeout} s: {check}"
        time.sleep(0.01)
    return result


def wait_until_listening(process, port, log):
    def listening():
        assert process.poll() is None, log.read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    eventually(listening)


patches_hot_code = pytest.mark.skipif(
    is_compiled(), reason="compiled code cannot be patched; the run on plain Python has this test"
)
