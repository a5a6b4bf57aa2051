"""Whom a UDP subscriber follows, in virtual time."""

from itertools import count

import pytest

from pimex._feed import senders
from pimex._feed.reassembly import Reassembler
from pimex._wire.mold import END_OF_SESSION, HEADER, frame, parse_request

ONE, TWO = b"0000000001", b"0000000002"
_ports = count(40_000)


class Exchange:
    """Its messages are its mark and their number."""

    def __init__(self, session, mark, blocks=()):
        self.session, self.mark, self.blocks = session, mark, list(blocks)
        self.address = "127.0.0.1", next(_ports)

    def restarted(self):
        return Exchange(self.session, self.mark, self.blocks)

    def message(self):
        text = f"{self.mark}{len(self.blocks) + 1}".encode()
        self.blocks.append(len(text).to_bytes(2) + text)
        return frame(self.session, len(self.blocks), self.blocks[-1:])

    def heartbeat(self):
        return HEADER.pack(self.session, len(self.blocks) + 1, 0)

    def end(self):
        return HEADER.pack(self.session, len(self.blocks) + 1, END_OF_SESSION)


class Subscriber:
    """`answering` is the exchange behind its request port."""

    def __init__(self, answering):
        self.answering, self.now, self.got = answering, 0.0, []
        self.reassembler = Reassembler(from_start=True)
        self.senders = senders.Senders(self.reassembler)

    def hear(self, *sends):
        for send in sends:
            self.senders.receive(send(), send.__self__.address, self.now)
            self.step()

    def step(self):
        self.now += 0.25
        for ask in (self.senders.checks, self.reassembler.requests):
            for request in ask(self.now):
                server = self.answering
                if server and (wanted := parse_request(request, server.session, len(server.blocks) + 1)):
                    blocks = [server.blocks[seq - 1] for seq in wanted]
                    self.senders.receive_answer(frame(server.session, wanted.start, blocks))
            self.got += [block[2:].decode() for _, block in iter(self.reassembler.take, None)]

    def idle(self, *running):
        for _ in range(20):
            self.hear(*(exchange.heartbeat for exchange in running))
            self.step()


@pytest.mark.parametrize("name", [ONE, TWO])
@pytest.mark.parametrize("heard_first", [True, False])
def test_another_exchange_is_ignored_even_while_ours_is_down(name, heard_first, caplog):
    ours, other = Exchange(ONE, "a"), Exchange(name, "b")
    feed = Subscriber(ours)
    ours.message()
    feed.hear(*[other.message] * heard_first, ours.message, other.message, other.message, ours.message)
    feed.idle(ours, other)
    feed.answering = None
    feed.idle(other)
    feed.answering = ours = ours.restarted()
    feed.hear(other.message, ours.message, other.end, ours.message)
    assert (feed.got, feed.reassembler.lost) == (["a1", "a2", "a3", "a4", "a5"], 0)
    assert caplog.text.count("ignoring UDP") == 1


def test_one_that_starts_after_a_crash_is_not_taken_for_the_restart():
    ours, other = Exchange(ONE, "a"), Exchange(TWO, "b")
    feed = Subscriber(ours)
    feed.hear(ours.message)
    feed.answering = None
    feed.hear(other.message)
    feed.idle(other)
    assert feed.got == ["a1"]


def test_a_clean_restart_is_followed_and_not_the_one_that_ran_beside_it():
    ours, other, again = Exchange(ONE, "a"), Exchange(TWO, "b"), Exchange(b"0000000003", "c")
    feed = Subscriber(ours)
    feed.hear(ours.message, other.message, ours.end)
    feed.idle(other)
    feed.answering = again
    feed.hear(again.message)
    assert feed.got == ["a1", "c1"]


def test_a_takeover_and_a_restart_with_other_request_ports_are_followed():
    primary = Exchange(ONE, "a")
    feed = Subscriber(primary)
    feed.hear(primary.message)
    feed.answering, standby, again = None, primary.restarted(), Exchange(TWO, "c")
    feed.hear(standby.message, primary.heartbeat)
    feed.idle(standby)
    feed.hear(standby.message, standby.end, again.message)
    feed.idle(again)
    assert feed.got == ["a1", "a2", "a3", "c1"]


def test_with_no_request_port_the_first_sender_is_followed_until_one_is_confirmed():
    first, second, ours = Exchange(ONE, "a"), Exchange(TWO, "b"), Exchange(b"0000000003", "c")
    feed = Subscriber(None)
    feed.hear(first.message, second.message)
    feed.idle(first, second)
    feed.answering = ours
    feed.hear(first.message, ours.message, first.message)
    feed.idle(first, second, ours)
    assert feed.got == ["a1", "a2", "c1"]


def test_a_heartbeat_is_enough_to_catch_up_and_a_session_may_come_back():
    ours, between = Exchange(ONE, "a"), Exchange(TWO, "b")
    ours.message()
    feed = Subscriber(ours)
    feed.hear(ours.heartbeat)
    feed.answering = between
    feed.hear(between.message)
    feed.answering = ours = ours.restarted()
    feed.hear(ours.message)
    assert feed.got == ["a1", "b1", "a2"]


def test_many_senders_do_not_crowd_ours_out():
    ours = Exchange(ONE, "a")
    feed = Subscriber(ours)
    feed.hear(ours.message, *(Exchange(b"%010d" % n, "b").message for n in range(2, 50)), ours.message)
    assert feed.got == ["a1", "a2"]
    assert len(feed.senders._senders) == senders.MAX_SENDERS
