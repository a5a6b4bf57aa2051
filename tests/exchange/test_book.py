"""Orders and quotes on the ISE and price-time books."""

import random

import pytest

from exchange import commands as c
from exchange import events as e
from tests.support.market import SERIES, Market, cancelled, listing, only, refusal, trades


def reasons(events):
    return [trade.reason for trade in only(e.Trade, events)]


def test_an_order_is_accepted_then_trades_then_moves_the_top():
    market = Market()
    market.order("s", "EAM2", "customer", "sell", "10@2.10")
    accepted, trade, top = market.order("b", "EAM1", "customer", "buy", "4@2.20")
    assert (accepted.order.leaves, accepted.order.state) == (4, "new")
    assert (trade.price, trade.quantity, trade.reason) == (210, 4, "customer priority")
    assert (trade.incoming.state, trade.resting.state, trade.resting.leaves) == ("filled", "partial", 6)
    assert top == e.Top(market.now, SERIES, 0, 0, 210, 6)


@pytest.mark.parametrize(
    ("lead", "rivals", "quantity", "share", "reason"),
    [
        (100, [100], 21, 13, "lead's 60%"),
        (100, [100, 100], 21, 9, "lead's 40%"),
        (50, [100, 100, 100], 21, 7, "lead's 30%"),
        (90, [10], 21, 19, "lead's share by size"),
        (4, [100], 21, 4, "lead's 60%"),
        (100, [100], 5, 5, "lead's small order"),
        (100, [100], 6, 4, "lead's 60%"),
        (100, [], 21, 21, "lead without rival"),
    ],
)
def test_the_leads_share(lead, rivals, quantity, share, reason):
    market = Market()
    for number, size in enumerate(rivals):
        market.order(f"r{number}", "EAM2", "firm", "sell", f"{size}@2.10")
    market.quote("LEAD", "-", f"{lead}@2.10")
    events = market.order("b", "EAM1", "customer", "buy", f"{quantity}@2.10")
    assert (trades(events)[0], reasons(events)[0]) == (f"b LEAD {share}@2.10", reason)


def test_a_small_remainder_is_not_a_small_order_and_the_leads_order_is_a_rival():
    market = Market()
    market.order("c", "EAM2", "customer", "sell", "15@2.10")
    market.quote("LEAD", "-", "10@2.10")
    market.order("own", "LEAD", "mm", "sell", "10@2.10")
    events = market.order("b", "EAM1", "customer", "buy", "20@2.10")
    assert trades(events) == ["b c 15@2.10", "b LEAD 3@2.10", "b own 2@2.10"]


def test_pro_rata_among_many_matches_the_plain_formula():
    market, draw, resting = Market(), random.Random(5), {}
    for step in range(400):
        if step % 4 < 3:
            resting[f"s{step}"] = draw.randint(1, 30)
            market.order(f"s{step}", "EAM2", "firm", "sell", f"{resting[f's{step}']}@2.10")
            continue
        quantity = left = draw.randint(1, min(40, sum(resting.values())))
        total, expected = sum(resting.values()), []
        for name, size in sorted(resting.items(), key=lambda item: -item[1]):
            share = -(-left * size // total) if size else 0
            expected += [f"b{step} {name} {share}@2.10"] if share else []
            resting[name], left, total = size - share, left - share, total - size
        assert trades(market.order(f"b{step}", "EAM1", "firm", "buy", f"{quantity}@2.10")) == expected


def test_price_time_serves_the_oldest_whoever_it_is():
    market = Market("price-time")
    market.order("f", "EAM2", "firm", "sell", "5@2.10")
    market.quote("LEAD", "-", "5@2.10")
    market.order("c", "EAM2", "customer", "sell", "5@2.10")
    events = market.order("b", "EAM1", "customer", "buy", "12@market")
    assert trades(events) == ["b f 5@2.10", "b LEAD 5@2.10", "b c 2@2.10"]
    assert "no auctions" in refusal(market.cross("x", "EAM1", "pim", "buy", "5@2.05"))


@pytest.mark.parametrize(
    ("terms", "tif", "fills", "book"),
    [
        ("25@2.15", "day", ["10@2.10", "10@2.15"], "5@2.15 10@2.20"),
        ("25@2.15", "ioc", ["10@2.10", "10@2.15"], "- 10@2.20"),
        ("25@2.15", "fok", [], "- 10@2.10"),
        ("20@2.15", "fok", ["10@2.10", "10@2.15"], "- 10@2.20"),
        ("35@market", "day", ["10@2.10", "10@2.15", "10@2.20"], "- -"),
    ],
)
def test_time_in_force(terms, tif, fills, book):
    market = Market()
    for member, price in (("MM1", "2.10"), ("MM2", "2.15"), ("MM3", "2.20")):
        market.quote(member, "-", f"10@{price}")
    events = market.order("b", "EAM1", "customer", "buy", terms, tif)
    assert ([trade.split()[-1] for trade in trades(events)], market.book()) == (fills, book)


@pytest.mark.parametrize(("terms", "first"), [("5@2.10", "a2"), ("10@2.10", "b"), ("11@2.10", "b")])
def test_a_replace_keeps_its_place_only_if_it_shrinks(terms, first):
    market = Market()
    market.order("a", "EAM2", "customer", "sell", "10@2.10")
    market.order("b", "EAM2", "customer", "sell", "10@2.10")
    market.replace("EAM2", "a", "a2", terms)
    assert trades(market.order("x", "EAM1", "firm", "buy", "1@2.10")) == [f"x {first} 1@2.10"]


def test_a_replace_gives_the_new_total_and_may_trade():
    market = Market()
    market.order("a", "EAM1", "customer", "buy", "10@2.00")
    market.order("s", "EAM2", "customer", "sell", "4@2.00")
    market.order("t", "EAM2", "customer", "sell", "20@2.10")
    assert trades(market.replace("EAM1", "a", "a2", "7@2.10")) == ["a2 t 3@2.10"]
    done = market.exchange.find_order("EAM1", "a2")
    assert (done.state, done.filled, done.value) == ("filled", 7, 4 * 200 + 3 * 210)


def test_a_replace_below_what_has_filled_ends_the_order_without_trading():
    market = Market()
    market.order("a", "EAM1", "customer", "buy", "10@2.00")
    market.order("s", "EAM2", "customer", "sell", "4@2.00")
    market.order("t", "EAM2", "customer", "sell", "20@2.10")
    assert trades(market.replace("EAM1", "a", "a1", "3@2.10")) == []
    done = market.exchange.find_order("EAM1", "a1")
    assert (done.state, done.quantity, done.price) == ("filled", 4, 200)


def test_a_clordid_is_used_once_a_day_by_a_member():
    market = Market()
    market.order("a", "EAM1", "customer", "buy", "1@2.00", "ioc")
    market.order("off-tick", "EAM1", "customer", "buy", "1@2.01")
    for name in ("a", "off-tick"):
        assert "used today" in refusal(market.order(name, "EAM1", "customer", "buy", "1@2.00"))
    assert refusal(market.order("a", "EAM2", "customer", "buy", "1@2.00")) is None
    market.apply(c.NewDay("2030-01-08", 2))
    assert refusal(market.order("a", "EAM1", "customer", "buy", "1@2.00")) is None


@pytest.mark.parametrize(
    ("command", "code"),
    [
        (c.Cancel("EAM2", "x", "a"), "unknown-order"),
        (c.Cancel("EAM1", "x", "done"), "too-late"),
        (c.Cancel("EAM1", "done", "a"), "duplicate"),
        (c.Cancel("EAM1", "x", "a", side="sell"), "rule"),
        (c.Replace("EAM1", "x", "a", 200, 5, capacity="firm"), "rule"),
        (c.Replace("EAM1", "x", "a", 201, 5), "price"),
        (c.NewOrder("EAM1", "x", SERIES, "buy", 200, 1, "mm"), "not-allowed"),
        (c.NewOrder("DROP", "x", SERIES, "buy", 200, 1, "firm"), "not-allowed"),
        (c.NewOrder("NOBODY", "x", SERIES, "buy", 200, 1, "firm"), "unknown-member"),
        (c.NewOrder("EAM1", "x", "ABC", "buy", 200, 1, "firm"), "unknown-series"),
        (c.NewOrder("EAM1", "x", SERIES, "buy", 200, 0, "firm"), "size"),
        (c.NewOrder("EAM1", "x", SERIES, "buy", 200, 10_000_000, "firm"), "size"),
        (c.NewOrder("EAM1", "x", SERIES, "buy", -5, 1, "firm"), "price"),
        (c.NewOrder("EAM1", "x" * 129, SERIES, "buy", 200, 1, "firm"), "rule"),
    ],
)
def test_a_refusal_is_the_only_event(command, code):
    market = Market()
    market.order("a", "EAM1", "customer", "buy", "10@2.00")
    market.order("done", "EAM1", "customer", "buy", "10@2.00", "ioc")
    assert [event.code for event in market.apply(command)] == [code]
    assert market.book() == "10@2.00 -"


@pytest.mark.parametrize(
    ("ticks", "good", "bad"),
    [("standard", "3.10", "3.05"), ("penny", "2.99", "3.01"), ("penny", "3.05", "3.04")],
)
def test_ticks(ticks, good, bad):
    market = Market(ticks=ticks)
    assert refusal(market.order("a", "EAM1", "firm", "buy", f"1@{good}")) is None
    assert "tick" in refusal(market.order("b", "EAM1", "firm", "buy", f"1@{bad}"))


@pytest.mark.parametrize(
    ("bid", "widest"),
    [
        ("1.99", "2.24"),
        ("2.00", "2.40"),
        ("5.00", "5.40"),
        ("5.01", "5.51"),
        ("10.01", "10.81"),
        ("20.01", "21.01"),
    ],
)
def test_the_table_of_quote_widths(bid, widest):
    market = Market(ticks="penny-all", max_quote_width="table")
    wider = widest[:-1] + str(int(widest[-1]) + 1)
    assert refusal(market.quote("MM1", f"1@{bid}", f"1@{widest}")) is None
    assert "max_quote_width" in refusal(market.quote("MM1", f"1@{bid}", f"1@{wider}"))


def test_a_quote_replaces_the_last_whole_and_a_refused_one_leaves_it():
    market = Market()
    market.quote("MM1", "10@2.00", "10@2.10")
    assert "below its offer" in refusal(market.quote("MM1", "10@2.10", "10@2.10"))
    assert "only the lead and quoters" in refusal(market.quote("ROT1", "10@2.00", "10@2.10"))
    assert market.book() == "10@2.00 10@2.10"
    assert trades(market.quote("MM1", "7@2.15", "-")) == []
    assert market.book() == "7@2.15 -"


def test_a_quote_that_crosses_the_book_trades_and_one_that_locks_an_away_market_is_cancelled():
    market = Market()
    market.quote("MM1", "10@2.00", "10@2.10")
    market.away("CBOE", "-", "10@2.15")
    events = market.quote("MM2", "15@2.15", "10@2.30")
    assert (trades(events), cancelled(events)) == (["MM2 MM1 10@2.10"], ["MM2"])
    assert market.book() == "10@2.00 10@2.30"


def test_a_disconnect_pulls_quotes_and_cancels_orders_only_if_asked():
    market = Market()
    market.quote("MM1", "10@2.00", "10@2.10")
    market.order("a", "MM1", "mm", "buy", "5@1.95", "gtc")
    market.apply(c.Disconnect("MM1"))
    assert market.book() == "5@1.95 -"
    assert cancelled(market.apply(c.Disconnect("MM1", cancel_orders=True))) == ["a"]


def test_a_mass_cancel_counts_first_and_keeps_to_its_member_and_side():
    market = Market()
    for name, member, side, terms in (
        ("a", "EAM1", "buy", "1@2.00"),
        ("b", "EAM1", "sell", "1@2.10"),
        ("c", "EAM2", "buy", "1@2.00"),
    ):
        market.order(name, member, "firm", side, terms)
    events = market.apply(c.MassCancel("EAM1", "q", "XYZ", side="buy"))
    assert (events[0], cancelled(events)) == (e.MassCancelled(market.now, "EAM1", "q", 1), ["a"])


@pytest.mark.parametrize(
    ("changed", "reason"),
    [
        (listing(series=("XYZ350119C00055000",)), "is no longer listed"),
        (listing("phlx"), 'from "ise" to "phlx"'),
        (listing(quoters=()), "member MM9 can no longer trade"),
    ],
)
def test_a_listing_that_would_orphan_an_order_is_refused(changed, reason):
    market = Market(quoters=("MM9",))
    market.order("a", "MM9", "mm", "buy", "5@2.00")
    if "phlx" in reason or "listed" in reason:
        changed = type(changed)(listing(quoters=("MM9",)).members, changed.classes)
    assert reason in refusal(market.apply(c.Configure(changed)))
    assert (
        refusal(market.apply(c.Configure(listing(series=(SERIES, "XYZ350119C00055000"), quoters=("MM9",)))))
        is None
    )
    assert market.book() == "5@2.00 -"


def test_a_partition_starts_its_ids_apart_and_names_the_others():
    market, base = Market(), listing()
    market.apply(c.Configure(type(base)(base.members, base.classes, 10**12 + 1, {"ABC": "east"})))
    assert market.order("a", "EAM1", "firm", "buy", "1@2.00")[0].order.id == 10**12 + 1
    wrong = market.order("b", "EAM1", "firm", "buy", "1@2.00", series="ABC350119C00050000")
    assert refusal(wrong) == "ABC trades on partition east"
