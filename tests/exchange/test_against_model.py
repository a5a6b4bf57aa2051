"""The core against a naive model of the rules, after every command of seeded random streams."""

import pytest

from exchange import events as e
from tests.exchange.model.compare import Comparison
from tests.exchange.model.compare_auctions import NasdaqAuctionsComparison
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
