"""Whatever the day brings, no command raises, a standby agrees, and corrections leave the sums right."""

from collections import Counter

import msgspec
import pytest
from msgspec.structs import replace

from exchange import backlog, slices
from exchange import commands as c
from exchange import events as e
from exchange.image import Changes, Image
from exchange.instruments import strategy_of
from exchange.market import Exchange
from exchange.replica import Replica
from exchange.reports.pilot import pilot_report
from exchange.reports.quoting import quoting_report
from exchange.reports.surveillance import surveillance_report
from exchange.reports.trades import trades_report
from exchange.scenario import participants
from exchange.scenario.days import View
from exchange.scenario.rerun import AS_RECORDED, run_journal
from tests.exchange.test_spreads import START, check_books
from tests.exchange.unruly import SOON, Unruly
from tests.reports.histories import rows
from tests.support.market import Market, only


def play(seed, steps, settings, leave_out=()):
    """Yields the exchange, and each command with its time and its events."""
    listing = participants.listing("nasdaq-ise", settings, "ABC")
    classes = tuple(replace(each, series=(*each.series, SOON)) for each in listing.classes)
    exchange, stream, now = Exchange(), Unruly(seed), START
    first = [c.Configure(replace(listing, classes=classes)), c.NewDay("2030-03-17", 1)]
    for _ in range(steps):
        command = first.pop(0) if first else stream.next(exchange)
        if exchange.ledger.backlog and stream.random.random() < 0.3:
            command = c.Continue(stream.pick(exchange.ledger.backlog.jobs()))
        if not isinstance(command, leave_out):
            now += stream.pick((0, 0, 0, 30_000_000))
            events = exchange.apply(now, command)
            stream.hear(events)
            yield exchange, (now, command), events


@pytest.mark.parametrize("at_once", [1, backlog.AT_ONCE])
@pytest.mark.parametrize(
    "settings", [{}, {"risk_contracts": 12, "prevent_self_trade": True, "linkage": True}]
)
def test_no_resting_spread_could_trade_and_a_standby_has_the_same_market(monkeypatch, settings, at_once):
    monkeypatch.setattr(backlog, "AT_ONCE", at_once)
    monkeypatch.setattr(slices, "SLICE_EVENTS", 1)
    for seed in range(3):
        replica = Replica(Image())
        for exchange, _, _ in play(seed, 300, settings):
            replica.fold(
                msgspec.msgpack.decode(msgspec.msgpack.encode(exchange.take_changes()), type=Changes)
            )
            replica.build_next()
            if not exchange.ledger.backlog:
                check_books(exchange)
        standby = replica.take_over()
        assert standby.image().hash() == exchange.image().hash()
        assert standby.directory.strategies.books.keys() == exchange.directory.strategies.books.keys()


def test_a_spreads_legs_add_up_to_what_is_left_of_its_trades():
    checked = 0
    for seed in range(4):
        values = Counter()
        for _, _, events in play(seed, 500, {}):
            for event in events:
                if isinstance(event, e.Trade):
                    for order in (event.incoming, event.resting):
                        values[order.id, order.series] += event.price * event.quantity
                elif isinstance(event, e.Corrected):
                    moved = ((event.price or 0) - event.trade.price) * event.trade.quantity
                    for order in (event.incoming, event.resting):
                        values[order.id, order.series] += moved
            for event in only(e.SpreadCorrected, events) if not only(e.Trade, events) else ():
                for order in event.orders:
                    legs = strategy_of(order.series).legs
                    assert order.leg_values == tuple(values[order.id, leg.symbol] for leg, _ in legs)
                    checked += 1
    assert checked > 20


def test_a_quote_that_has_gone_keeps_its_average_through_two_adjustments():
    market = Market("nasdaq-ise")
    market.quote("MM1", "5@2.00", "5@2.20")
    [trade] = only(e.Trade, market.order("a", "EAM1", "customer", "buy", "5@2.20"))
    for price in (215, 210, None):
        [corrected] = market.apply(c.Correct((trade,), price))
        assert corrected.incoming.value == corrected.resting.value == 5 * (price or 0)


def test_the_reports_agree_on_what_traded():
    history = [event for _, _, events in play(1, 1500, {}) for event in events]
    audit = rows(trades_report([history]))
    assert {"pim", "facilitate", "customer", "qcc", "spread", "bust", "adjust"} <= {
        row["mechanism"] for row in audit
    }
    signs = {"bust": -1, "adjust": 0}
    volume = sum(row["quantity"] * signs.get(row["mechanism"], 1) for row in audit)
    assert sum(row["of"] for row in rows(pilot_report([history])) if row["figure"] == 5) == volume
    assert rows(quoting_report([history])) and rows(surveillance_report([history]))


def test_a_day_played_again_is_the_same_under_its_own_rules_and_has_no_spreads_under_2004s():
    batches = [([stamped], events) for _, stamped, events in play(2, 800, {}, (c.Correct,))]
    results = run_journal(batches, ["ise", "nasdaq-ise"], View(), [])[1]
    for interest, fills in results[AS_RECORDED].fills.items():
        assert results["nasdaq-ise"].fills[interest] >= fills  # its last auctions run out, too
    assert results["nasdaq-ise"].refusals == results[AS_RECORDED].refusals
    assert any("do not take a spread" in why for why in results["ise"].refusals.values())
