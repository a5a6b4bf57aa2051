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


SERVE_UP_TO_THE_LOOP = """
import sys
from gateway.cli import main
from gateway.config import load

def list_modules(*_):
    from gateway.admin.routes import all_routes
    all_routes()
    print(*sys.modules, file=sys.__stdout__, flush=True)
    sys.exit()

load.load_config, sys.argv[1:] = list_modules, ["serve"]
main.main()
"""


def test_serving_loads_nothing_that_only_other_commands_need():
    done = subprocess.run([sys.executable, "-c", SERVE_UP_TO_THE_LOOP], capture_output=True, text=True)
    loaded = set(done.stdout.split())
    assert "gateway.runtime.venue" in loaded, done.stderr
    assert not loaded & {"rich", "nats", "gateway.cli.report", "exchange.reports", "exchange.explain"}
