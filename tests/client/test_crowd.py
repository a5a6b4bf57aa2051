"""The crowd's model and plan, without a process."""

from datetime import date
from random import Random

import pytest
from msgspec.structs import replace

from exchange.listing import ClassListing, Listing
from exchange.prices import tick_at
from gateway.base.errors import UserError
from gateway.config.load import load_config
from gateway.demo.chain import Chain, black_scholes
from gateway.demo.host import Demo
from gateway.demo.members import LEAD, MAKERS
from gateway.demo.plan import MAX_CLASSES, MAX_SERIES, plan_classes

TODAY = date(2030, 1, 2)


def listed(symbol="XYZ", rules="ise", strikes=(45, 50, 55), expiries=("350119",), **settings):
    series = [f"{symbol}{day}{right}{k * 1000:08d}" for day in expiries for k in strikes for right in "CP"]
    return ClassListing(symbol, rules, tuple(series), settings=settings)


def plan(*classes):
    return plan_classes(Listing(classes=classes), TODAY)


def test_black_scholes_gives_the_textbook_values():
    assert black_scholes("C", 100, 100, 1, 0.05, 0.2) == pytest.approx(10.4506, abs=1e-4)
    assert black_scholes("P", 100, 100, 1, 0.05, 0.2) == pytest.approx(5.5735, abs=1e-4)


def test_a_huge_chain_is_played_near_the_money_and_no_expired_series_is():
    [chain] = plan(
        listed(strikes=range(1, 1000), expiries=("291221", "300118", "300215", "300315", "310117"))
    )
    assert (chain.spot, len(chain.series)) == (500, MAX_SERIES)
    assert {series.symbol[3:9] for series in chain.series} == {"300118", "300215", "300315"}
    assert all(abs(series.strike - 500) <= 5 for series in chain.series)
    assert plan(listed(expiries=("291221",))) == ()


def test_every_rulebook_is_played_however_many_classes_come_first():
    classes = [listed(f"A{number}") for number in range(20)]
    played = plan(*classes, listed("PH", "phlx"), ClassListing("ETF", "amex", ("ETF",)))
    assert len(played) == MAX_CLASSES
    assert [each.symbol for each in played[:3]] == ["A0", "PH", "ETF"]


@pytest.mark.parametrize("ticks", ["standard", "penny", "penny-all"])
@pytest.mark.parametrize("width", ["5.00", "table", "0.10", "0.01"])
def test_quotes_keep_to_the_ticks_and_the_width(ticks, width):
    [terms] = plan(listed(strikes=(1, 30, 50, 70, 5000), ticks=ticks, max_quote_width=width))
    chain = Chain(terms, Random(1))
    for _ in range(50):
        chain.step()
        for series in chain.marks:
            for bid, ask in (chain.market(series), chain.market(series, 1, 2)):
                assert 0 <= bid < ask
                assert not bid % tick_at(ticks, bid) and not ask % tick_at(ticks, ask)
                assert not bid or ask - bid <= terms.max_width


@pytest.mark.parametrize("strike", [2, 50, 5000])
def test_a_new_quote_never_locks_the_one_before(strike):
    [terms] = plan(listed(strikes=(strike,), ticks="penny-all"))
    chain, moves = Chain(terms, Random(1)), 0
    for _ in range(5000):
        before = {series: chain.market(series) for series in chain.marks}
        for series in chain.step():
            (old_bid, old_ask), (bid, ask) = before[series], chain.market(series)
            assert bid < old_ask and old_bid < ask
            moves += 1
    assert moves


def test_the_seed_decides_the_prices():
    def marks(seed):
        chain = Chain(plan(listed())[0], Random(seed))
        return [(chain.step(), dict(chain.marks)) for _ in range(200)]

    assert marks(1) == marks(1) != marks(2)


def test_the_crowd_leads_and_leaves_the_users_members_their_places_but_on_a_wheel():
    config = load_config(None)
    seated = Demo(config, 1).config
    assert seated.members[: len(config.members)] == config.members
    ise, _, amex, _ = seated.listing.classes
    assert (ise.lead, ise.quoters) == (LEAD, ("LEAD", "MM1", "MM2", "MM3", "MM4", *MAKERS))
    assert (amex.lead, amex.quoters) == (LEAD, MAKERS)


def test_a_configuration_that_the_crowd_cannot_play_is_refused():
    config = load_config(None)
    with pytest.raises(UserError, match="needs the member id CROWD-LEAD"):
        Demo(replace(config, members=(replace(config.members[0], id=LEAD),)), 1)
    with pytest.raises(UserError, match="expired"):
        Demo(replace(config, listing=Listing(classes=(listed(expiries=("200117",)),))), 1)
