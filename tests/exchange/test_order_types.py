"""Today's order types, where a scenario cannot say it: messages, days, restarts and long cascades."""

from datetime import date, timedelta

import pytest

from exchange import commands as c
from exchange import events as e
from exchange.instructions import Instructions
from tests.support.market import SERIES, Market, only, refusal, trades

ORDER = ("EAM1", "customer", "buy", "5@2.00")


def stop(price):
    return {"order_type": "stop-limit", "instructions": Instructions(stop_price=price)}


@pytest.mark.parametrize("rules", ["ise", "phlx", "amex"])
@pytest.mark.parametrize(
    ("name", "terms"),
    [
        ("a stop order", stop(205)),
        ("a reserve order", {"instructions": Instructions(show=1)}),
        ("an intermarket sweep (ISO)", {"instructions": Instructions(iso=True)}),
        ("a post-only order", {"instructions": Instructions(post_only="cancel")}),
        ("an all-or-none order", {"tif": "ioc", "instructions": Instructions(all_or_none=True)}),
        ("a good-till-date order", {"tif": "gtd", "instructions": Instructions(expire_date="2034-01-01")}),
        ("an opening-only order", {"tif": "opg"}),
        ("a preferenced order", {"instructions": Instructions(preferred="MM1")}),
    ],
)
def test_the_rules_of_2004_refuse_each_by_name(rules, name, terms):
    text = refusal(Market(rules).order("o", *ORDER, **terms))
    assert text.startswith(f'"{rules}" rules do not take {name}: it needs "nasdaq-ise"')


def test_a_good_till_date_order_expires_when_a_later_day_begins_without_a_close():
    market = Market("nasdaq-ise")
    today = date.fromisoformat(market.exchange.day.date)
    days = [(today + timedelta(days)).isoformat() for days in (1, 2)]
    market.order("o", *ORDER, tif="gtd", instructions=Instructions(expire_date=days[0]))
    assert not only(e.Cancelled, market.apply(c.NewDay(days[0], 1)))
    (expired,) = only(e.Cancelled, market.apply(c.NewDay(days[1], 1)))
    assert expired.order.ended == "expired"


def test_a_long_cascade_ends_with_every_stop_entered_once():
    market, count = Market("nasdaq-ise", ticks="penny-all"), 2_000
    for step in range(count):
        price = 200 + step
        market.apply(c.NewOrder("EAM2", f"ask{step}", SERIES, "sell", price, 1, "firm"))
        market.apply(c.NewOrder("EAM1", f"stop{step}", SERIES, "buy", price + 1, 1, "firm", **stop(price)))
    market.recover()
    happened = market.order("go", "EAM3", "firm", "buy", "1@2.00")
    assert [each.order.client_id for each in only(e.Triggered, happened)] == [
        f"stop{n}" for n in range(count)
    ]
    assert len(trades(happened)) == count


def test_a_collar_judges_a_stop_when_it_is_triggered():
    market = Market("nasdaq-ise", limit_collar="0.50")
    market.order("ask", "EAM2", "firm", "sell", "5@2.10")
    market.order("s", "EAM1", "firm", "buy", "5@9.00", **stop(205))
    (cancelled,) = only(e.Cancelled, market.order("bid", "EAM3", "firm", "buy", "1@2.05"))
    assert "limit_collar" in cancelled.reason


def test_each_share_of_a_reserve_or_preferenced_order_says_why():
    market = Market("nasdaq-ise")
    market.quote("MM1", "10@2.00", "10@2.10")
    market.order("r", "EAM2", "firm", "sell", "30@2.10", instructions=Instructions(show=5))
    market.recover()
    happened = market.order(
        "o", "EAM1", "customer", "buy", "20@2.10", instructions=Instructions(preferred="MM1")
    )
    assert [(each.quantity, each.reason) for each in only(e.Trade, happened)] == [
        (10, "preferred quoter's share by size"),
        (5, "pro rata"),
        (5, "hidden size pro rata"),
    ]


def test_self_trade_prevention_cancels_hidden_size_too():
    market = Market("nasdaq-ise", prevent_self_trade=True)
    market.order("r", "MM1", "mm", "sell", "30@2.10", instructions=Instructions(show=5))
    happened = market.order("o", "MM1", "mm", "buy", "20@2.10")
    assert not trades(happened)
    assert [each.order.client_id for each in only(e.Cancelled, happened)] == ["r"]


@pytest.mark.parametrize(
    ("terms", "book", "state"),
    [
        ("10@2.05", "6@2.05 -", "new"),
        ("12@2.00", "8@2.00 -", "new"),
        ("8@2.00", "4@2.00 -", "new"),
        ("4@2.00", "- -", "cancelled"),
        ("3@2.05", "- -", "cancelled"),
    ],
)
def test_a_replace_does_not_put_busted_size_back_on_the_book(terms, book, state):
    market = Market("nasdaq-ise")
    market.order("a", "EAM1", "customer", "buy", "10@2.00")
    [trade] = only(e.Trade, market.order("b", "EAM2", "customer", "sell", "4@2.00"))
    market.apply(c.Correct((trade,)))
    [replaced] = only(e.Replaced, market.replace("EAM1", "a", "a2", terms))
    assert (market.book(), replaced.order.filled, replaced.order.state) == (book, 0, state)
