"""The core against a naive model of the rules, after every command of seeded random streams."""

from itertools import pairwise

import pytest

from exchange import events as e
from exchange.instructions import NONE
from tests.exchange.model.compare import Comparison
from tests.exchange.model.compare_auctions import NasdaqAuctionsComparison
from tests.exchange.model.compare_order_types import OrderTypesComparison
from tests.support.market import only

STEPS = 150

# With the mechanisms that the streams must reach, or agreement would prove little.
CASES = [
    ("price-time", False, 5, {"book", "opening"}),
    ("ise", False, 40, {"book", "opening", "pim", "solicit", "facilitate", "block"}),
    ("ise", True, 10, {"book", "pim"}),
    ("nasdaq-ise", False, 40, {"book", "pim", "solicit", "facilitate", "block", "customer", "qcc"}),
    ("nasdaq-ise", True, 10, {"book", "pim"}),
    ("phlx", False, 20, {"book", "opening", "manual"}),
    ("phlx", True, 10, {"book", "manual"}),
    ("auto-x", False, 10, {"book", "manual", "auto-x"}),
    ("amex", False, 10, {"book", "opening", "manual", "auto-ex"}),
]


@pytest.mark.parametrize(("rules", "linkage", "seeds", "mechanisms"), CASES)
def test_the_core_does_what_the_model_does(rules, linkage, seeds, mechanisms):
    events = []
    for seed in range(seeds):
        comparison = (NasdaqAuctionsComparison if rules == "nasdaq-ise" else Comparison)(rules, linkage, seed)
        for step in range(STEPS):
            command, core, model = comparison.step()
            assert core == model, f"seed {seed}, step {step}: {command}"
        events += comparison.market.events
    assert mechanisms <= {trade.mechanism for trade in only(e.Trade, events)}
    assert bool(only(e.AwayFill, events)) == linkage


@pytest.mark.parametrize(("rules", "seeds"), [("price-time", 15), ("nasdaq-ise", 40)])
def test_todays_order_types_do_what_the_model_does(rules, seeds):
    events = []
    for seed in range(seeds):
        comparison = OrderTypesComparison(rules, seed)
        for step in range(STEPS):
            seen = len(comparison.market.events)
            command, core, model = comparison.step()
            assert core == model, f"seed {seed}, step {step}: {command}"
            check_promises(comparison.market, comparison.market.events[seen:])
        events += comparison.market.events
    assert only(e.Triggered, events) and only(e.Repriced, events)
    assert any("hidden" in trade.reason for trade in only(e.Trade, events))


def check_promises(market, events):
    trades = [trade for trade in only(e.Trade, events) if trade.mechanism == "book"]
    for trade, following in pairwise(trades):
        if (trade.incoming.id, trade.price) == (following.incoming.id, following.price):
            assert "hidden" not in trade.reason or "hidden" in following.reason, "hidden size went first"
    assert not any((trade.incoming.instructions or NONE).post_only for trade in trades), "post-only took"
    triggered = [event.order.id for event in only(e.Triggered, events)]
    assert len(triggered) == len(set(triggered)) and not market.exchange.ledger.triggered
