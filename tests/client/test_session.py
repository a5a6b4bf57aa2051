"""What a healthy exchange never does, played by a script."""

import asyncio
from contextlib import suppress

import pytest

from pimex import Client, Disconnected
from tests.support.wire import frame, split, timestamp


class Script:
    """Answers the logon, and then only as the test says."""

    def __init__(self):
        self.heard, self.seq, self.writer = asyncio.Queue(), 0, None
        self.ended = asyncio.Event()

    async def serve(self, reader, writer):
        self.writer = writer
        with suppress(ConnectionError):
            await self.listen(reader)
        writer.close()
        self.ended.set()

    async def listen(self, reader):
        buffer = b""
        while data := await reader.read(4096):
            messages, buffer = split(buffer + data)
            for message in messages:
                if message[35] == "A":
                    self.send("A", "98=0|108=1|")
                elif message.get(112) == "logon":
                    self.send("0", "112=logon|")
                else:
                    self.heard.put_nowait(message)

    def send(self, msg_type, body):
        self.seq += 1
        self.writer.write(frame(f"35={msg_type}|34={self.seq}|49=PIMEX|56=EAM1|52={timestamp()}|{body}"))


@pytest.fixture
async def scripted(request):
    script = Script()
    async with await asyncio.start_server(script.serve, "127.0.0.1", 0) as server:
        address = f"127.0.0.1:{server.sockets[0].getsockname()[1]}"
        async with Client("EAM1", address, heartbeat_seconds=getattr(request, "param", 600)) as client:
            yield script, client


@pytest.mark.parametrize("scripted", [1], ids=["heartbeat of a second"], indirect=True)
async def test_silence_brings_a_test_request_and_then_the_end(scripted):
    script, client = scripted
    script.send("1", "112=there?|")
    with pytest.raises(Disconnected, match="gone silent"):
        await client.series()
    await script.ended.wait()
    heard = [script.heard.get_nowait().pick(35, 112) for _ in range(script.heard.qsize())]
    assert {("0", "there?"), ("1", "silence")} <= set(heard)


async def test_a_logout_fails_what_is_unanswered_with_its_text(scripted):
    script, client = scripted
    script.send("5", "58=the exchange is stopping|")
    with pytest.raises(Disconnected, match="the exchange is stopping"):
        await client.series()


async def test_a_number_that_goes_back_ends_the_connection(scripted):
    script, client = scripted
    script.seq = 0
    script.send("0", "")
    with pytest.raises(Disconnected, match="number 1 when 3 was due"):
        await anext(client)


@pytest.mark.parametrize("data", [b"HTTP/1.1 400 Bad Request\r\n\r\n", frame("35=8|34=3|150=F|")])
async def test_what_cannot_be_read_ends_the_connection(scripted, data):
    script, client = scripted
    script.writer.write(data)
    with pytest.raises(Disconnected, match="cannot read"):
        await anext(client)
