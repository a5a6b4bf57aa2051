"""The pytest plugin, as a team would use it."""

import os
import re
import shutil
import socket
import subprocess
import sys
from datetime import datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

import psutil
import pytest

from gateway.config.load import load_config
from gateway.testbed.isolation import Request, private
from pimex import Quote, Refused
from pimex.testing import PrivateExchange
from tests.support.parts import eventually
from tests.support.process import MEMBERS, ROOT, SERIES, XYZ
from tests.support.wire import Wire

BAD_CONFIG_TEST = """
import pytest

@pytest.mark.parametrize("pimex_config", ["[fix]\\nprot = 1"])
def test_never_runs(pimex_exchange):
    pass
"""
FAILING_TESTS = f"""
import pytest
from pimex import Refused
from pimex.testing import PrivateExchange

def refuse(exchange, member):
    with pytest.raises(Refused):
        exchange.member(member).order("{SERIES}", "buy", 1, "1.01")

@pytest.fixture
def broken(pimex_exchange):
    refuse(pimex_exchange, "EAM2")
    raise OSError

def test_fails(pimex_exchange):
    refuse(pimex_exchange, "EAM1")
    assert False

def test_fails_in_setup(broken):
    pass

def test_fails_with_its_own():
    with PrivateExchange() as exchange:
        refuse(exchange, "EAM3")
        assert False
"""


@pytest.fixture(scope="module")
def exchange(tmp_path_factory):
    """From a team's everyday file, whose ports are taken and whose chain is a file beside it."""
    folder = tmp_path_factory.mktemp("team")
    (folder / "chain.csv").write_text(f"{SERIES}\n")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        listeners = f"[fix]\nport = {taken.getsockname()[1]}\n"
        classes = XYZ.replace(f'series = ["{SERIES}"]', 'series_file = "chain.csv"')
        (folder / "pimex.toml").write_text(listeners + MEMBERS + classes)
        with PrivateExchange(folder / "pimex.toml", udp=True) as running:
            yield running


def test_the_example_passes_and_a_failed_start_shows_the_exchanges_message(tmp_path):
    shutil.copy(ROOT / "examples" / "test_with_pimex.py", tmp_path)
    (tmp_path / "test_bad.py").write_text(BAD_CONFIG_TEST)
    command = [sys.executable, "-m", "pytest", "-q", "-p", "pimex.testing"]
    output = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert "1 passed, 1 error" in output, output
    assert "prot" in output and "port" in output and "Traceback" not in output


def test_a_failed_test_shows_the_exchanges_log_and_the_members_last_messages(tmp_path):
    (tmp_path / "test_failing.py").write_text(FAILING_TESTS)
    command = [sys.executable, "-m", "pytest", "-q", "-rN", "-p", "pimex.testing"]
    output = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert "2 failed, 1 error" in output, output
    for member in ("EAM1", "EAM2", "EAM3"):
        assert f"event='logged on' member='{member}'" in output, output
        assert output.count(f"last FIX messages of {member}") == 1
        assert re.search(rf"out ExecutionReport .*56={member}.*not on the 0.05 tick", output)


def test_time_passes_only_when_the_test_says(exchange):
    broker = exchange.member("EAM1")
    broker.block(SERIES, "buy", 50, "1.00")
    broker.drain()
    exchange.advance(29_999)
    assert broker.drain() == []
    exchange.advance(1)
    cancelled, end = broker.drain()
    assert (cancelled.kind, end.event) == ("cancelled", "end")


def test_away_quotes_status_and_faults(exchange):
    broker = exchange.member("EAM2")
    exchange.away("CBOE", Quote(SERIES, ask=Decimal("1.00"), ask_size=10))
    broker.order(SERIES, "buy", 1, "1.00")
    assert "away market" in broker.drain()[-1].text
    exchange.away("CBOE", Quote(SERIES))
    exchange.set_status("XYZ", "closed")
    with pytest.raises(Refused, match="closed"):
        broker.order(SERIES, "buy", 1, "1.00")
    exchange.set_status("XYZ", "open")
    exchange.refuse_next_order("EAM2")
    with pytest.raises(Refused, match="operator"):
        broker.order(SERIES, "buy", 1, "1.00")
    with pytest.raises(Refused, match="NOPE is not listed"):
        exchange.set_status("NOPE", "open")


def test_dropped_packets_are_counted(exchange):
    exchange.drop_packets(1)
    exchange.member("EAM2").order(SERIES, "buy", 1, "0.05")
    eventually(lambda: "pimex_udp_dropped_total 1.0" in exchange.http("GET", "/metrics"))


def test_delayed_reports_come_when_the_delay_is_lifted(exchange):
    wire = Wire((exchange.fix_host, exchange.fix_port), "EAM3", "FIX.4.2")
    wire.logon()
    exchange.delay_reports("EAM3", 600_000)
    wire.send("1", "112=late")
    exchange.advance(0)
    wire.socket.settimeout(0.1)
    with pytest.raises(TimeoutError):
        wire.receive()
    wire.socket.settimeout(20)
    exchange.delay_reports("EAM3", 0)
    assert wire.receive()[112] == "late"
    wire.close()


def test_the_exchange_does_not_outlive_a_test_run_that_is_killed(tmp_path):
    code = "from pimex.testing import *\nwith PrivateExchange(): input('ready\\n')"
    command, pipe = [sys.executable, "-c", code], subprocess.PIPE
    with subprocess.Popen(
        command, stdin=pipe, stdout=pipe, env=os.environ | {"TMPDIR": str(tmp_path)}
    ) as run:
        assert run.stdout.readline() == b"ready\n"
        [exchange] = psutil.Process(run.pid).children()
        run.kill()
    eventually(lambda: has_ended(exchange))


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("offset", ["-11:00", "-05:00", "+00:00", "+05:30", "+13:00"])
@pytest.mark.parametrize("time", ["00:00:01", "12:00:00", "23:59:59"])
def test_midnight_is_hours_away_and_the_date_is_the_machines(time, offset):
    now = datetime.fromisoformat(f"2030-01-07T{time}{offset}")
    config = private(load_config(None), Request(None, "", "token", True, False, False), now)
    there = now.astimezone(ZoneInfo(config.schedule.time_zone))
    assert (there.date(), there.hour < 23) == (now.date(), True)
