"""The feeds from outside: `pimex serve` and its child, `pimex watch`, and the example."""

import asyncio
import os
import pty
import signal
import socket
import subprocess
import sys
from contextlib import suppress

import aiomqtt
import pytest

from tests.support.feeds import MoldSocket, listen
from tests.support.parts import eventually, free_port
from tests.support.process import MEMBERS, PIMEX, ROOT, SERIES, XYZ, Served, config_text, run_pimex

OTHER = "ABC350119P00010000"
CLASSES = XYZ + XYZ.replace(SERIES, OTHER).replace('"XYZ"', '"ABC"')


def with_feeds(udp_address):
    """No other test can take the broker's port once it is given up, and no midnight can end the day."""
    mqtt = {"broker": "embedded", "port": free_port()}
    return config_text(MEMBERS, CLASSES, mqtt=mqtt, udp={"address": udp_address}, clock={"manual": True})


async def published(served, **depth):
    async with listen(served.addresses["mqtt"]) as heard:
        await heard.next("depth", **depth)


@pytest.fixture(scope="module")
def exchange(tmp_path_factory):
    """One trade has been made, and 6 remain bid."""
    address = f"127.0.0.1:{free_port()}"
    with Served(tmp_path_factory.mktemp("feeds"), with_feeds(address)) as served:
        served.broker = served.logon("EAM1")
        served.broker.order("bid", "buy", 10, "2.05", SERIES)
        served.broker.order("hit", "sell", 4, "2.05", SERIES)
        asyncio.run(published(served, bids=[["2.05", 6]]))
        yield served


def udp_options(exchange):
    return "--address", exchange.addresses["udp"], "--requests", exchange.addresses["udp-requests"]


def without_times(output):
    return [line.split(" ", 1)[1] for line in output.splitlines()]


def test_watch_prints_lines_from_mqtt(exchange):
    run = run_pimex("watch", "--mqtt", exchange.addresses["mqtt"], "--class", "xyz", "--count", 3)
    assert (run.returncode, without_times(run.stdout)) == (
        0,
        [f"{SERIES} status open", f"{SERIES} bbo 6@2.05 -", f"{SERIES} depth 6@2.05 / -"],
    )


def test_watch_prints_the_udp_session_from_its_start(exchange):
    run = run_pimex("watch", *udp_options(exchange), "--class", "XYZ", "--count", 4)
    lines = ["directory XYZ open", "bbo 10@2.05 -", "trade 4@2.05 book", "bbo 6@2.05 -"]
    assert (run.returncode, without_times(run.stdout)) == (0, [f"{SERIES} {line}" for line in lines])


def test_watch_draws_a_table_on_a_terminal_until_ctrl_c(exchange):
    ours, theirs = pty.openpty()
    argv = [*PIMEX, "watch", "--mqtt", exchange.addresses["mqtt"], "--series", SERIES.lower()]
    env = os.environ | {"TERM": "xterm", "COLUMNS": "100", "LINES": "30"}
    with subprocess.Popen(argv, stdout=theirs, stderr=theirs, env=env) as watcher:
        os.close(theirs)
        screen = b""
        while b"6@2.05" not in screen:
            screen += os.read(ours, 65_536)
        watcher.send_signal(signal.SIGINT)
        with suppress(OSError):
            while more := os.read(ours, 65_536):
                screen += more
    os.close(ours)
    assert watcher.returncode == 0
    assert b"volume" in screen and b"1 of 1 series" in screen and b"Traceback" not in screen


def test_watch_names_a_broker_that_is_not_there():
    address = f"127.0.0.1:{free_port()}"
    run = run_pimex("watch", "--mqtt", address)
    assert run.returncode == 2 and run.stderr.count("\n") == 1 and address in run.stderr


def test_the_example_prints_a_trade(exchange):
    argv = [sys.executable, ROOT / "examples" / "subscriber.py", "mqtt", exchange.addresses["mqtt"]]
    with subprocess.Popen(argv, stdout=subprocess.PIPE, text=True) as example:
        try:
            assert example.stdout.readline() == "subscribed\n"
            exchange.broker.order("offer", "sell", 3, "1.10", OTHER)
            exchange.broker.order("lift", "buy", 3, "1.10", OTHER)
            assert example.stdout.readline() == f"{OTHER} traded 3 at 1.10 (book)\n"
        finally:
            example.kill()


def port_is_free(address):
    with suppress(OSError), socket.create_server(address):
        return True


def test_the_broker_dies_with_a_killed_exchange(tmp_path):
    with Served(tmp_path, with_feeds("off")) as served:
        assert not port_is_free(served.address("mqtt"))
    assert eventually(lambda: port_is_free(served.address("mqtt")))


async def test_ctrl_c_reaches_the_group_and_the_last_messages_still_go_out(tmp_path):
    with MoldSocket() as mold:
        served = Served(tmp_path, with_feeds(mold.address))
        own_group = "import os, sys; os.setsid(); os.execv(sys.argv[1], sys.argv[1:])"
        served.argv = [sys.executable, "-c", own_group, *served.argv]
        with served:
            async with listen(served.addresses["mqtt"], f"pimex/XYZ/{SERIES}/bbo") as heard:
                quoter = served.logon("LEAD")
                quoter.ask("S", f"117=q1|55={SERIES}|132=2.00|133=2.10|134=10|135=10")
                await heard.next("bbo", bid="2.00")
                os.killpg(served.process.pid, signal.SIGINT)
                await heard.next("bbo", bid=None)  # pulled as the exchange logs its members out
                with pytest.raises(aiomqtt.MqttError):  # the broker goes; leaving as it does would raise
                    await heard.next("trade")
            await mold.next_with(lambda count: count == 0xFFFF)
            assert await asyncio.to_thread(served.process.wait, 30) == 0
    assert "Traceback" not in served.log.read_text() and port_is_free(served.address("mqtt"))
