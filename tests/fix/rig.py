"""The real acceptor and sequencer, with no sockets, a journal in memory and a clock that the test moves."""

import asyncio

from exchange.listing import Listing
from exchange.terms import SECOND
from gateway.config.model import Config, FixConfig, MemberConfig
from gateway.fix.acceptor import Acceptor
from gateway.fix.recent import decode
from gateway.journal.batch import decode_batch
from gateway.journal.state import State
from gateway.sequencing.clock import ManualClock
from gateway.sequencing.sequencer import Sequencer
from pimex._wire.timestamps import format_timestamp
from tests.support.wire import frame, split

NOON = 1_900_000_000 * SECOND
ORDER = "21=1|55=XYZ350119C00050000|54=1|38=1|40=2|44=2.00|"


def member(name="EAM1", **settings):
    return MemberConfig(id=name, role="eam", firm=name, **settings)


class MemoryLog:
    def __init__(self):
        self.payloads = []
        self.flowing = asyncio.Event()
        self.flowing.set()
        self.error = None
        self.reads = 0

    async def append(self, number, payload):
        await self.flowing.wait()
        if self.error:
            raise self.error
        self.payloads.append(payload)

    async def read(self, number):
        self.reads += 1
        return self.payloads[number - 1]


class Echo:
    """An application that acknowledges whatever has a ClOrdID."""

    def __init__(self):
        self.messages, self.throttled, self.left = [], [], []

    @property
    def ids(self):
        return [message.values.get(11) for message in self.messages]

    def on_logout(self, peer):
        self.left.append(peer.member.id)

    def on_message(self, peer, msg_type, message):
        self.messages.append(message)
        if 11 in message.values:
            peer.send("8", f"11={message.values[11]}\x01")

    def on_throttled(self, peer, msg_type, message, text):
        self.throttled.append((message.values.get(11), text))


class Client(asyncio.Transport):
    """The member's end of a connection, and the transport at the exchange's end."""

    def __init__(self, rig, name, seq, version):
        super().__init__({"peername": ("192.0.2.1", 5000)})
        self.rig, self.name, self.seq, self.version = rig, name, seq, version
        self.closed = self.paused = self.stalled = False
        self.unread, self.writes = b"", 0
        self.protocol = rig.acceptor.new_connection()
        self.protocol.connection_made(self)

    def write(self, data):
        assert not self.closed
        self.unread += data
        self.writes += 1
        if self.stalled:
            self.protocol.pause_writing()

    def get_write_buffer_size(self):
        return len(self.unread) if self.stalled else 0

    def is_closing(self):
        return self.closed

    def close(self):
        if not self.closed:
            self.closed = True
            asyncio.get_running_loop().call_soon(self.protocol.connection_lost, None)

    abort = close

    def pause_reading(self):
        self.paused = True

    def resume_reading(self):
        self.paused = False

    def encode(self, msg_type, body="", seq=None, header=None, version=None):
        """Takes the next number unless one is given. `header` changes fields, or removes them with None."""
        if seq is None:
            seq, self.seq = self.seq, self.seq + 1
        fields = {35: msg_type, 34: seq, 49: self.name, 52: self.rig.stamp(), 56: "PIMEX"} | (header or {})
        text = "".join(f"{tag}={value}|" for tag, value in fields.items() if value is not None)
        return frame(text + body, version or self.version)

    def order(self, client_id, seq=None, again=False):
        header = {43: "Y", 122: self.rig.stamp()} if again else None
        return self.encode("D", f"11={client_id}|{ORDER}", seq, header)

    def push(self, *messages):
        self.protocol.data_received(b"".join(messages))

    async def read(self):
        await self.rig.settle()
        messages, self.unread = split(self.unread)
        assert self.unread == b""
        return messages

    async def say(self, *messages):
        self.push(*messages)
        return await self.read()

    async def ask(self, *args, **options):
        return await self.say(self.encode(*args, **options))

    async def logon(self, extra="", heartbeat=30, **options):
        return await self.ask("A", f"98=0|108={heartbeat}|{extra}", **options)

    async def in_step(self):
        """Whether the exchange is there, expects the client's next number, and has nothing else to say."""
        return pick(await self.ask("1", "112=probe|"), 35, 112) == [("0", "probe")]


class Rig:
    def __init__(self, version, members=None, log=None, config=None, message_log=None, **fix):
        self.version, self.now, self.log = version, NOON, log or MemoryLog()
        self.config = config or Config(
            members=tuple(members or [member(), member("EAM2")]), listing=Listing(), fix=FixConfig(**fix)
        )
        state = State()
        for payload in self.log.payloads:
            state.fold(decode_batch(payload))
        self.sequencer = Sequencer(state, self.log, ManualClock(NOON))
        self.acceptor = Acceptor(self.config, self.sequencer, lambda: self.now, message_log)
        self.app = self.acceptor.application = Echo()
        self.session = self.acceptor.sessions["EAM1"]
        self.task = asyncio.create_task(self.sequencer.run())

    def recent(self):
        return [decode(message) for message in self.session.history]

    def stamp(self, seconds=0):
        return format_timestamp(self.now + int(seconds * SECOND))

    def connect(self, name="EAM1", seq=1, version=None):
        return Client(self, name, seq, version or self.version)

    async def logon(self, name="EAM1", seq=1, version=None, **options):
        client = self.connect(name, seq, version)
        assert pick(await client.logon(**options), 35) == ["A"]
        return client

    async def settle(self):
        """Until the loop has turned several times with nothing appended, read or sent."""
        before = None
        while before != (before := self._progress()):
            for _ in range(10):
                await asyncio.sleep(0)

    def _progress(self):
        return len(self.log.payloads), self.log.reads, self.acceptor.messages_in, self.acceptor.messages_out

    async def wait(self, seconds):
        self.now += int(seconds * SECOND)
        self.acceptor.tick()
        await self.settle()

    def crash(self):
        """Returns the journal as it stands."""
        self.task.cancel()
        log = MemoryLog()
        log.payloads = list(self.log.payloads)
        return log


def pick(messages, *tags):
    return [message.pick(*tags) if len(tags) > 1 else message.get(tags[0]) for message in messages]
