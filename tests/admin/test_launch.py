"""A process on its way to serving."""

import os
import signal
import subprocess
import sys

import pytest

from tests.support.process import PIMEX


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_stop_while_the_configuration_is_read_is_clean(tmp_path, number):
    config = tmp_path / "pimex.toml"
    os.mkfifo(config)
    command = [*PIMEX, "serve", "--config", config, "--data-dir", tmp_path / "data"]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as process:
        with config.open("w"):  # returns once the exchange has opened it
            process.send_signal(number)
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_the_quick_imports_leave_certificates_and_rich_to_others():
    code = """
import os, sys
from gateway.base.imports import import_aiohttp, import_structlog
import_structlog(), import_aiohttp()
print("rich" in sys.modules, os.environ["SSL_CERT_FILE"])
import rich.table
"""
    environment = os.environ | {"SSL_CERT_FILE": "ours.pem"}
    assert subprocess.check_output([sys.executable, "-c", code], env=environment) == b"False ours.pem\n"
