"""A process on its way to serving."""

import os
import signal
import subprocess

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
