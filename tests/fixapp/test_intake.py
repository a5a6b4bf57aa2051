"""Taking orders, cancels and replaces in runs changes nothing that a member or the journal can see."""

import random
from collections import Counter

import pytest

from exchange.commands import Tick
from exchange.terms import MS
from gateway.config.load import load_config
from gateway.fix.app.application import TradingApplication
from gateway.journal.batch import decode_batch
from gateway.runtime.venue import resume
from tests.fix.rig import Rig, pick
from tests.fixapp.rig import BUY, SELL, cancel, cross, flatten, market_data, order, quote, venue_config
from tests.support.wire import split

MAKERS = ["LEAD", "MM1", "MM2"]
TRADERS = ["EAM1", "EAM2", "QUIET", "DROP"]


class OneByOne:
    """The application, without `on_run`."""

    def __init__(self, app):
        self.on_logout, self.on_message, self.on_throttled = app.on_logout, app.on_message, app.on_throttled


class Day:
    """Members that do all sorts at once. With `one_by_one`, every message is read in full."""

    def __init__(self, folder, version, seed=0, one_by_one=False):
        (folder / "pimex.toml").write_text(venue_config())
        config = load_config(folder / "pimex.toml")
        self.rig = rig = Rig(version, config=config)
        app = TradingApplication(config, rig.sequencer, rig.acceptor.sessions)
        rig.acceptor.application = OneByOne(app) if one_by_one else app
        resume(config, rig.sequencer)
        self.chance = random.Random(seed)
        self.connections, self.clients, self.ids = [], {}, 0

    def send(self, name, msg_type, body=None, **options):
        client = self.clients[name]
        client.push(client.encode(msg_type, flatten(body or {}), **options))

    def log_on(self, name, reset=False):
        self.clients[name] = self.rig.connect(
            name, 1 if reset else self.rig.acceptor.sessions[name].describe()["next_in"]
        )
        self.connections.append(self.clients[name])
        self.send(name, "A", {98: 0, 108: 1, 141: "Y" if reset else None})

    def new_order(self, more=None):
        self.ids += 1
        side, price = self.chance.choice([BUY, SELL]), self.chance.choice(["2.05", "2.10", "2.15", "2.07"])
        return order(f"o{self.ids}", side, self.chance.randrange(6), price, more)

    def change(self, name):
        """An order, and at once a cancel or replace of it: good, unreadable, or one that must look at it."""
        placed = self.new_order({1: "account"})
        self.send(name, "D", placed)
        more = self.chance.choice([{}, {}, {55: "XYZ"}, {54: "5"}, {1: "account"}, {1: "another"}])
        if self.chance.random() < 0.5:
            self.send(name, "F", cancel(f"c{self.ids}", placed[11], placed[54], more))
        else:
            self.send(name, "G", self.new_order({41: placed[11], 54: placed[54], **more}))

    def burst(self, name):
        """Orders and changes that arrive together, of few enough kinds that most kinds come again."""
        chance, client, messages = self.chance, self.clients[name], []
        for _ in range(chance.randrange(2, 12)):
            more = chance.choice([{}, {}, {}, {1: "account"}, {59: "3"}, {44: None}, {38: "2.0"}, {40: "1"}])
            body, header = self.new_order(more), chance.choice([{}] * 9 + [{50: "desk"}, {56: None}, {34: 1}])
            earlier, msg_type = f"o{self.ids - chance.randrange(1, 4)}", chance.choice("DDDFG")
            if msg_type != "D":
                body = cancel(body[11], earlier, body[54]) if msg_type == "F" else body | {41: earlier}
            messages.append(
                client.encode(msg_type, flatten(body), header=header if chance.random() < 0.3 else {})
            )
        client.push(*messages)

    def step(self):
        chance, rig = self.chance, self.rig
        name = chance.choice(TRADERS)
        if not rig.acceptor.sessions[name].logged_on:
            return self.log_on(name, reset=chance.random() < 0.3)
        if chance.random() < 0.5:
            return self.burst(name)
        client, earlier = self.clients[name], f"o{self.ids - chance.randrange(4)}"
        if chance.random() < 0.4:
            return self.change(name)

        def advance():
            rig.sequencer.clock.advance(2_000 * MS)
            rig.sequencer.submit(Tick())

        def reset():
            client.seq = 1
            self.send(name, "A", {98: 0, 108: 1, 141: "Y"})

        def heartbeats():
            rig.now += 1_000 * MS
            for maker in MAKERS:
                self.send(maker, "0")
            rig.acceptor.tick()

        return chance.choice(
            [
                lambda: self.send(name, "F", cancel(f"c{client.seq}", earlier, None)),
                lambda: self.send(name, "D", self.new_order({11: earlier}), header={97: "Y"}),
                lambda: self.send(name, "D", self.new_order(), header={97: "Y"}),
                lambda: self.send(name, "D", self.new_order({9999: "unknown"})),
                lambda: self.send(name, "D", self.new_order({9373: "B", 38: 50})),
                lambda: self.send(name, "s", cross(f"x{self.ids}", BUY, 5, "2.11")),
                lambda: self.send(name, "V", market_data(f"v{client.seq}", 1)),
                lambda: self.send(name, "1", {112: "now"}),
                lambda: self.send(name, "2", {7: max(1, client.seq - 3), 16: 0}),
                lambda: self.send(name, "0", seq=chance.choice([1, client.seq + 1])),
                lambda: self.send(name, "5"),
                lambda: client.protocol.drop("the cable was cut"),
                advance,
                reset,
                heartbeats,
            ]
        )()

    async def play(self, steps):
        for name in MAKERS:
            self.log_on(name)
            self.send(name, "S", quote("q", "2.00", "2.20"))
        for _ in range(steps):
            self.step()
            if self.chance.random() < 0.05:
                await self.rig.settle()
        await self.rig.settle()
        self.rig.task.cancel()
        journal = [decode_batch(payload) for payload in self.rig.log.payloads]
        for batch in journal:
            batch.blocks.sort(key=lambda block: block.stream)
        return [split(client.unread)[0] for client in self.connections], journal


@pytest.mark.parametrize("seed", range(3))
async def test_members_and_the_journal_get_the_same_bytes_as_if_orders_were_taken_one_by_one(
    tmp_path, version, seed
):
    expected, expected_journal = await Day(tmp_path, version, seed, one_by_one=True).play(600)
    heard, journal = await Day(tmp_path, version, seed).play(600)
    for messages, expected_messages in zip(heard, expected, strict=True):
        assert list(map(repr, messages)) == list(map(repr, expected_messages))
    assert journal == expected_journal
    assert Counter(message[35] for messages in heard for message in messages).keys() >= set("A02345X89")


async def test_a_resend_covers_the_reports_of_orders_that_came_just_before_it(tmp_path, version):
    day = Day(tmp_path, version)
    day.log_on("EAM2")
    count = 100
    for number in range(count):
        day.send("EAM2", "D", order(str(number), BUY, 1, "1.00"))
    day.send("EAM2", "2", {7: count + 1, 16: 0})
    last = str(count - 1)
    assert pick((await day.clients["EAM2"].read())[-2:], 11, 43) == [(last, None), (last, "Y")]
    day.rig.task.cancel()


async def test_batches_are_halved_just_before_an_auction_ends(tmp_path, version):
    day = Day(tmp_path, version)
    rig = day.rig
    day.log_on("EAM2")
    day.send("EAM2", "D", order("block", BUY, 50, "2.00", {9373: "B"}))
    await rig.settle()
    client, largest = day.clients["EAM2"], []
    for ms in (29_000, 990, 10):
        rig.sequencer.clock.advance(ms * MS)
        await rig.sequencer.execute(Tick())
        before = len(rig.log.payloads)
        client.push(
            *(client.encode("D", flatten(order(f"{ms:05}-{n:03}", BUY, 1, "1.00"))) for n in range(600))
        )
        await rig.settle()
        largest.append(max(len(decode_batch(payload).commands()) for payload in rig.log.payloads[before:]))
    early, near, after = largest
    assert (round(early / near), round(after / near)) == (2, 2)
    rig.task.cancel()
