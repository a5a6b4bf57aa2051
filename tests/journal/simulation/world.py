"""One seeded day: the real session, application, sequencer and journal, with faults at every turn."""

import asyncio
import random
from collections import Counter
from contextlib import ExitStack
from unittest.mock import patch

from structlog.testing import capture_logs

from exchange import commands as c
from exchange import events as e
from exchange.terms import MS
from gateway.base.errors import Stopped
from gateway.config.model import Config, JournalConfig, MemberConfig
from gateway.fix.acceptor import Acceptor
from gateway.fix.app.application import TradingApplication
from gateway.journal import disk, files
from gateway.journal.backends import open_journal, read_batches
from gateway.journal.replay import Replay
from gateway.journal.snapshot_files import take_snapshot
from gateway.runtime.venue import resume
from gateway.sequencing.clock import Clock
from gateway.sequencing.sequencer import Sequencer
from pimex._wire.timestamps import format_timestamp
from tests.journal.member import Member, check_against_journal
from tests.journal.simulation.machine import Cable, Crash, Disk, Loop
from tests.support.market import SERIES, START, listing, only

STEPS = 200
EVERYTHING = 1 << 30
LISTING = listing(pim_ms=300, pim_min_quoters=0)
CAST = {"EAM1": "FIX.4.4", "EAM2": "FIX.4.2", "LEAD": "FIX.4.4"}


def simulate(seed, directory):
    """Raises AssertionError if anything was lost, changed or repeated. Returns the finished world."""
    with ExitStack() as stack:
        runner = stack.enter_context(asyncio.Runner(loop_factory=Loop))
        world = World(seed, directory, runner.get_loop(), stack.enter_context(capture_logs()))
        for name in ("write_all", "sync", "sync_path"):
            stack.enter_context(patch.object(disk, name, getattr(world.disk, name)))
        stack.enter_context(patch.object(files, "THREAD_BYTES", world.chance.choice([0, 0, 1_000, 1 << 20])))
        runner.run(world.run())
    return world


class World(Clock):
    def __init__(self, seed, directory, loop, logs):
        self.chance, self.directory, self.loop, self.logs = random.Random(seed), directory, loop, logs
        self.disk = Disk(directory, self.chance)
        self.members = [Member(name, version, self.stamp) for name, version in CAST.items()]
        self.cables = {}
        self.happened = Counter()
        self.config = Config(
            members=tuple(
                MemberConfig(id=m.id, role=m.role, firm=m.firm, cancel_on_disconnect=m.id == "EAM2")
                for m in LISTING.members
            ),
            listing=LISTING,
            journal=JournalConfig(segment_bytes=self.chance.choice([1_500, 6_000, 1 << 20])),
        )
        loop.set_exception_handler(self.note_failure)

    def note_failure(self, _, context):
        if not isinstance(context.get("exception"), Crash):
            self.logs.append({"log_level": "error", **context})

    def now(self):
        return START + self.loop.ns

    def stamp(self):
        return format_timestamp(self.now())

    async def run(self):
        steps = {
            self.request: 30,
            self.carry_in: 30,
            self.carry_out: 20,
            self.loop.finish_work: 20,
            self.reconnect: 8,
            self.pass_time: 6,
            self.cut_cable: 1,
            self.snapshot: 1,
            self.light_fuse: 1,
        }
        await self.start()
        try:
            for step in self.chance.choices(list(steps), list(steps.values()), k=STEPS):
                step()
                if self.chance.random() < 0.6:
                    await asyncio.sleep(0)
                if self.trading.done() or self.disk.dead or self.chance.random() < 0.008:
                    await self.restart()
            await self.restart()
            await self.settle()
            self.check()
        finally:
            await self.die()

    # The exchange's lives

    async def start(self):
        self.disk.fuse, self.disk.dead = None, False
        state, self.log = await open_journal(self.config, self.directory)
        self.durable = state.gateway.number
        self.sequencer = sequencer = Sequencer(state, self.log, self)
        self.acceptor = Acceptor(self.config, sequencer, self.now)
        self.acceptor.application = TradingApplication(self.config, sequencer, self.acceptor.sessions)
        sequencer.observers.append(lambda *_: setattr(self, "durable", sequencer.state.number))
        resume(self.config, sequencer)
        assert not any(order.kind == "quote" for order in sequencer.exchange.ledger.orders.values())
        if not sequencer.exchange.day.date:
            sequencer.submit(c.NewDay("2030-01-07", 1))
        sequencer.submit(c.Tick())
        self.trading = asyncio.create_task(sequencer.run())

    async def die(self):
        """What had been written to a cable may still arrive."""
        self.disk.dead = True
        for cable in self.cables.values():
            cable.closed = True
        tasks = asyncio.all_tasks() - {asyncio.current_task()}
        for task in tasks:
            task.cancel()
        await asyncio.gather(self.trading, *tasks, return_exceptions=True)
        if self.log:
            await self.log.close()
        self.log = None

    async def restart(self):
        if self.trading.done():
            failure = self.trading.exception()
            if not isinstance(failure, Crash | Stopped):
                raise failure
            self.happened[type(failure).__name__] += 1
        await self.die()
        if self.chance.random() < 0.7:
            self.disk.lose_power()
        self.loop.ns += self.chance.choice([0, 50, 2_000]) * MS
        was_durable = self.durable
        await self.start()
        assert self.durable >= was_durable, "a durable batch has gone"

    # Steps

    def request(self):
        chance, member = self.chance, self.chance.choice(self.members)
        if member not in self.cables:
            return
        name, size, side = f"c{len(member.sent)}", chance.randint(1, 20), chance.choice("12")
        common = f"55={SERIES}|60={self.stamp()}|"
        terms = f"38={size}|40=2|44=2.{chance.choice(['05', '10', '15'])}|"
        latest = {report[37]: report for report in member.taken if report[35] == "8"}
        live = [report for report in latest.values() if report[151] != "0" and report[11] in member.requests]
        kind = chance.choice("DDDSS" if member.name == "LEAD" else "DDDDDFGGs")
        if kind == "S":
            member.send("S", f"117={name}|55={SERIES}|132=2.00|133=2.15|134={size}|135={size}|")
        elif kind == "s":
            sides = f"552=2|54=1|11={name}|38={size}|204=0|54=2|11={name}.contra|38={size}|204=1|"
            body = f"548={name}|549=1|550=0|{sides}{common}40=2|44=2.{chance.choice(['08', '12'])}|"
            member.send("s", body, name, f"{name}.contra")
        elif kind in "FG" and live:
            target = chance.choice(live)
            body = f"11={name}|41={target[11]}|{common}54={target[54]}|"
            member.send(kind, body + (f"21=1|{terms}" if kind == "G" else "38=1|"), name)
        else:
            member.send("D", f"11={name}|21=1|{common}54={side}|{terms}59={chance.choice('00013')}|", name)

    def carry_in(self, member=None, size=None):
        member = member or self.chance.choice(self.members)
        if cable := self.cables.get(member):
            cable.to_exchange += member.output
            member.output.clear()
            cable.carry_in(size or self.read_size())

    def carry_out(self, member=None, size=None):
        member = member or self.chance.choice(self.members)
        if cable := self.cables.get(member):
            member.receive(cable.carry_out(size or self.read_size()))

    def read_size(self):
        return self.chance.choice([self.chance.randint(1, 300), EVERYTHING])

    def reconnect(self):
        for member in self.members:
            cable = self.cables.get(member)
            if cable is None or cable.closed:
                self.carry_out(member)
                self.cables[member] = Cable(self.acceptor.new_connection())
                member.connect()

    def cut_cable(self):
        if cable := self.cables.get(self.chance.choice(self.members)):
            cable.close()

    def pass_time(self):
        self.loop.ns += self.chance.choice([1, 10, 100, 400]) * MS
        self.acceptor.tick()

    def snapshot(self):
        if self.disk.fuse is None and not self.disk.dead:
            take_snapshot(self.directory, self.durable)

    def light_fuse(self):
        self.disk.fuse = self.chance.randint(1, 5)

    # The end

    async def settle(self):
        """With no more faults, all catch up; then each asks for the whole day again."""
        self.reconnect()
        await self.until_quiet()
        self.loop.ns += 1_000 * MS
        await self.until_quiet()
        for member in self.members:
            assert member.logged_on and not self.cables[member].closed, f"{member.name} cannot log on"
            assert member.expected == self.acceptor.sessions[member.name].describe()["next_out"]
            member.send("2", "7=1|16=0|")
        await self.until_quiet()

    async def until_quiet(self):
        quiet = 0
        for _ in range(10_000):
            await asyncio.sleep(0)
            cables = self.cables.values()
            busy = self.loop.work or any(cable.to_member or cable.to_exchange for cable in cables)
            quiet = 0 if busy or any(member.output for member in self.members) else quiet + 1
            # Any task but this one and the sequencer's is a resend.
            if quiet > 5 and len(asyncio.all_tasks()) <= 2:
                return
            self.loop.finish_work()
            for member in self.members:
                self.carry_out(member, EVERYTHING)
                self.carry_in(member, EVERYTHING)
        raise AssertionError("the members and the exchange never fall quiet")

    def check(self):
        batches = list(read_batches(self.directory))
        events = [event for batch in batches for event in batch.events()]
        check_against_journal(self.members, events)
        started, ended = (only(kind, events) for kind in (e.AuctionStarted, e.AuctionEnded))
        assert [each.auction for each in started] == [each.auction for each in ended]
        replay = Replay(batches, verify=True)
        assert replay.difference is None, replay.difference
        assert replay.hash == self.sequencer.exchange.image().hash(), "the journal is not the live state"
        assert [entry for entry in self.logs if entry["log_level"] == "error"] == []
        self.happened.update(type(event).__name__ for event in events)
        self.happened.update(entry["event"] for entry in self.logs)
        self.happened["from a snapshot"] += sum(bool(entry.get("snapshot")) for entry in self.logs)
        self.happened["resent"] += sum(43 in message for m in self.members for message in m.taken)
