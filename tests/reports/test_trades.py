"""The audit trail."""

from itertools import count, islice

import pytest

from exchange import commands as c
from exchange.events import Trade
from exchange.reports.history import Selection
from exchange.reports.trades import trades_report
from tests.reports.histories import SECOND_SERIES, Recorded, new_day, pick, quoted, rows
from tests.support.market import SERIES, only


def test_a_row_has_both_parties_and_the_reason():
    market = quoted()
    market.cross("A", "EAM1", "pim", "sell", "10@5.05")
    market.respond("r", "MM1", "mm", "3@5.05")
    market.wait()
    found = rows(trades_report([market.events]))
    assert found[1] == {
        "time": "2030-01-07T15:00:03.000000Z",
        "trade_id": 2,
        "class": "XYZ",
        "series": SERIES,
        "price": "5.05",
        "quantity": 3,
        "mechanism": "pim",
        "reason": "pro rata",
        "incoming": "sell",
        "buy_member": "MM1",
        "buy_capacity": "mm",
        "buy_kind": "response",
        "buy_clordid": "r",
        "buy_order_id": only(Trade, market.events)[1].resting.id,
        "sell_member": "EAM1",
        "sell_capacity": "customer",
        "sell_kind": "agency",
        "sell_clordid": "A",
        "sell_order_id": 7,
        "auction_id": 1,
        "buy_party": None,
        "sell_party": None,
        "spread_id": None,
    }
    assert pick(found, "quantity", "reason") == [
        "4 counter-side's 40%",
        "3 pro rata",
        "3 counter-side takes the rest",
    ]


def test_an_away_fill_names_the_market():
    market = Recorded(linkage=True)
    market.away("CBOE", "10@5.00", "10@5.10")
    market.order("o", "EAM1", "customer", "buy", "8@5.10")
    market.wait()
    columns = ("mechanism", "quantity", "price", "buy_clordid", "sell_member", "sell_kind", "sell_order_id")
    assert pick(rows(trades_report([market.events])), *columns) == ["linkage 8 5.10 o CBOE away market None"]


def trade(market, id, after_ms=0, seller="EAM2", series=None):
    market.wait(after_ms)
    market.order(f"{id}.sell", seller, "customer", "sell", "1@5.10", series=series)
    market.order(id, "EAM1", "customer", "buy", "1@5.10", series=series)


def test_filters():
    market = Recorded(series=(SERIES, SECOND_SERIES))
    trade(market, "a")
    trade(market, "b", series=SECOND_SERIES)
    new_day(market, "2030-02-01")
    trade(market, "c", seller="EAM3")

    def chosen(**selection):
        return "".join(pick(rows(trades_report([market.events], Selection(**selection))), "buy_clordid"))

    assert chosen() == chosen(classes={"XYZ"}) == chosen(members={"EAM1"}) == "abc"
    assert chosen(month="2030-01") == chosen(members={"EAM2"}) == "ab"
    assert chosen(series={SECOND_SERIES}) == "b"
    assert chosen(classes={"ABC"}) == ""


def test_partitions_are_merged_by_time():
    east, west = Recorded(), Recorded()
    trade(east, "a", 1)
    trade(west, "b", 999)
    trade(east, "c", 1_000)
    assert pick(rows(trades_report([east.events, west.events])), "buy_clordid") == ["a", "b", "c"]


def test_rows_come_while_the_history_is_still_being_read():
    market = Recorded()
    trade(market, "a")
    read = count()

    def long_history():
        yield from market.events
        while next(read) < 10_000:
            yield only(Trade, market.events)[0]

    assert len(list(islice(trades_report([long_history()]).tables[0].rows, 10))) == 10
    assert next(read) < 20


@pytest.mark.parametrize("mechanism", ["solicit", "pim"])
@pytest.mark.parametrize(("side", "other"), [("buy", "sell"), ("sell", "buy")])
def test_the_solicited_party_is_named(mechanism, side, other):
    market = quoted()
    sides = (c.CrossSide("a", side, 500, "customer"), c.CrossSide("s", other, 500, "bd", party="EAM3"))
    market.apply(c.Cross("EAM1", SERIES, mechanism, 510, sides))
    market.wait()
    found = rows(trades_report([market.events], Selection(members={"EAM3"})))
    assert set(pick(found, f"{other}_member", f"{other}_party", f"{side}_party")) == {"EAM1 EAM3 None"}
