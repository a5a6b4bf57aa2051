"""Real parts that tests need. A missing one skips the test on a user's machine, and fails it in CI."""

import importlib
import os
import shutil
import socket
import sys
import time
from pathlib import Path

import pytest

from gateway.build import is_compiled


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


def free_port(kind=socket.SOCK_STREAM):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def eventually(check, timeout=20):
    """Polls until `check` returns something true, and returns that."""
    deadline = time.monotonic() + timeout
    while not (result := check()):
        assert time.monotonic() < deadline, f"still false after {timeout} s: {check}"
        time.sleep(0.01)
    return result


patches_hot_code = pytest.mark.skipif(
    is_compiled(), reason="compiled code cannot be patched; the run on plain Python has this test"
)
