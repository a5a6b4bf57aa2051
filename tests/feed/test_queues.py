"""The order in which MQTT messages leave, and what happens when they cannot."""

import asyncio
import json

from gateway.feed import link
from gateway.feed.conflation import ChangedSeries
from gateway.feed.publisher import outbox, relay
from gateway.feed.publisher.outbox import Outbox
from tests.support.feeds import until
from tests.support.mosquitto import USER, Mosquitto


def trades(first, last):
    return [link.TradeTick("XYZ", "A", seq, 0, seq, 200, 1, "book") for seq in range(first, last + 1)]


def books(round_number, *names, status="open"):
    return link.Books(
        round_number, 0, 1, True, [link.Book("XYZ", n, status, (0, 0, 0, 0), [], []) for n in names]
    )


def taken(box):
    return [(each.topic.rpartition("/")[2], json.loads(each.payload)["seq"]) for each in box.take()]


def test_auctions_go_first_and_neither_trades_nor_books_starve():
    box = Outbox()
    box.add(link.Update([], trades(1, 100), books(1, *"ABCDEFG")))
    box.add(link.Update([link.AuctionTick("XYZ", "A", 1, 0, "start", 9, "pim", "buy", 205, 5, 0)], [], None))
    assert taken(box) == [("auction", 1)]
    kinds = [kind for kind, _ in taken(box)]
    assert kinds == [*["trade"] * 16, *(["status", "bbo", "depth"] * 3)[:8]]


def test_a_full_queue_loses_its_oldest_trades(monkeypatch):
    monkeypatch.setattr(outbox, "MAX_TRADES", 3)
    box = Outbox()
    box.add(link.Update([], trades(1, 2), None))
    box.add(link.Update([], trades(3, 5), None))
    assert (box.dropped, taken(box), box.lag_seconds()) == (2, [("trade", 3), ("trade", 4), ("trade", 5)], 0)


def test_only_changes_are_published_until_the_broker_may_have_forgotten():
    box = Outbox()
    box.add(link.Update([], [], books(41, "A")))
    box.add(link.Update([], [], books(42, "A")))
    box.add(link.Update([], [], books(43, "A", status="halted")))
    assert taken(box) == [("status", 41), ("bbo", 41), ("depth", 41), ("status", 42)]
    box.forget_retained()
    box.add(link.Update([], [], books(44, "A", status="halted")))
    assert taken(box) == [("status", 43), ("bbo", 42), ("depth", 42)]


def test_a_change_goes_ahead_of_a_sweep_and_waits_only_once():
    changed = ChangedSeries()
    changed.mark_all("abcdefgh")
    changed.mark("hxhyzh")
    assert [changed.take(4) for _ in range(4)] == [list("hxya"), list("zbcd"), list("efgh"), []]


async def test_a_broker_that_never_acknowledges_is_given_up_and_tried_again(tmp_path, monkeypatch):
    reports = []

    def hear(report):
        """The wait is short only once the first connection is made, since it is the keepalive too."""
        reports.append(report)
        monkeypatch.setattr(relay, "ACKNOWLEDGE_SECONDS", 0.05 if len(reports) == 1 else 30)

    monkeypatch.setattr(relay, "_tell", hear)
    with Mosquitto(tmp_path) as broker:
        settings = link.Settings(host="127.0.0.1", port=broker.port, username=USER, password=broker.password)
        publisher = relay.Relay(settings, None)
        task = asyncio.create_task(publisher._stay_connected())
        await until(lambda: reports)
        broker.pause()
        publisher._outbox.add(link.Update([], trades(1, 100), None))
        await until(lambda: len(reports) > 1)
        assert (len(publisher._outbox), publisher._outbox.dropped) == (76, 24)
        broker.resume()
        await until(lambda: not publisher._outbox)
        task.cancel()
        await asyncio.wait([task])
    assert [type(report) for report in reports[:3]] == [link.Connected, link.Disconnected, link.Connected]
