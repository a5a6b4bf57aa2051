"""A log that cannot be written."""

import os
import re
import socket
import subprocess
import threading
import time
from contextlib import suppress

import pytest

from gateway.base import output
from gateway.base.output import LossyStream
from tests.support.parts import free_port
from tests.support.process import MEMBERS, SERIES, Served, config_text


def eventually(check):
    deadline = time.monotonic() + 60
    while not check():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def notice(count, why):
    return f"dropped {count}: {why}"


def full_pipe():
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    with suppress(BlockingIOError):
        while True:
            os.write(writer, b"\n" * 512)
    os.set_blocking(writer, True)
    return reader, writer


@pytest.mark.parametrize("blocking", [True, False])
def test_an_unread_pipe_keeps_the_newest_lines_and_is_told_of_the_rest(monkeypatch, blocking):
    monkeypatch.setattr(output, "MAX_QUEUED_BYTES", 1_000)
    reader, writer = full_pipe()
    os.set_blocking(writer, blocking)
    stream = LossyStream(writer, notice)
    for number in range(2_000):
        print("line", number, file=stream)
    stream.drain(0.01)
    assert stream.trouble
    closer = threading.Thread(target=lambda: (stream.drain(60), os.close(writer)))
    closer.start()
    with os.fdopen(reader) as pipe:
        text = pipe.read()
    closer.join()
    assert text.endswith("line 1999\n")
    assert sum(map(int, re.findall(r"dropped (\d+)", text))) == stream.dropped == 2_000 - text.count("line")
    assert stream.trouble is None


def test_a_disk_with_room_again_is_told_what_it_missed_unprompted(tmp_path, monkeypatch):
    monkeypatch.setattr(output, "RETRY_SECONDS", 0.01)
    path, room, write = tmp_path / "log", [6], os.write
    with path.open("wb") as file:

        def limited(descriptor, data):
            if descriptor != file.fileno():
                return write(descriptor, data)
            if not room[0]:
                raise OSError(28, "No space left on device")
            written = write(descriptor, data[: room[0]])
            room[0] -= written
            return written

        monkeypatch.setattr(os, "write", limited)
        stream = LossyStream(file.fileno(), notice)
        stream.write("one\ntwo\nthree\n")
        stream.drain(60)
        room[0] = 1_000
        eventually(lambda: stream.trouble is None)
    assert path.read_text() == "one\ntw\ndropped 2: No space left on device\n"


@pytest.mark.parametrize("fault", ["closed pipe", "unread pipe", "closed descriptors"])
def test_trading_goes_on_and_the_exit_is_clean(tmp_path, fault):
    fix, http = free_port(), free_port()
    members = MEMBERS.replace('"EAM1"\n', '"EAM1"\ncancel_on_disconnect = true\n')
    served = Served(tmp_path, config_text(members, fix={"port": fix}, admin={"port": http}))
    served.addresses = {"fix": f"127.0.0.1:{fix}", "http": f"127.0.0.1:{http}"}
    reader, writer = full_pipe()
    if fault != "unread pipe":
        os.close(reader)
    shell = ["sh", "-c", 'exec "$@" <&- >&- 2>&-', "sh"] if fault == "closed descriptors" else []

    def listening():
        assert process.poll() is None
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", fix)) == 0

    with subprocess.Popen([*shell, *served.argv], stdout=writer, stderr=writer) as process:
        try:
            eventually(listening)
            member = served.logon("EAM1")
            assert member.order("a", "buy", 5, "1.00", SERIES)[0][150] == "0"
            member.close()
            eventually(lambda: served.http("GET", f"/api/series/{SERIES}")[1]["bid_size"] == 0)
            if fault != "unread pipe":
                eventually(lambda: served.http("GET", "/healthz")[1]["log"] != "ok")
                assert served.http("GET", "/healthz")[1]["log_lines_dropped"] > 0
                assert "pimex_log_failing 1" in served.http("GET", "/metrics")[1]
            process.terminate()
            assert process.wait(30) == 0
        finally:
            process.kill()
            os.close(writer)
            if fault == "unread pipe":
                os.close(reader)
