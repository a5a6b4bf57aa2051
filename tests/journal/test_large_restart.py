"""A start with many quotes opens first, and pulls them afterwards."""

from exchange import commands as c
from exchange.events import Trade
from gateway.config.load import load_config
from gateway.runtime import venue as runtime
from tests.support.market import only
from tests.support.process import SERIES, config_text


async def test_stale_quotes_go_in_slices_and_never_trade(tmp_path, monkeypatch):
    monkeypatch.setattr(runtime, "AT_ONCE", 1)
    (tmp_path / "pimex.toml").write_text(config_text())
    config, data = load_config(tmp_path / "pimex.toml"), tmp_path / "data"
    for ordered in (False, True):
        async with runtime.run_venue(config, data) as (venue, _):
            await venue.sequencer.execute(c.Quotes("LEAD", [c.QuoteEntry("q", SERIES, 200, 10, 210, 10)]))
        async with runtime.run_venue(config, data) as (venue, _):
            sequencer, ledger = venue.sequencer, venue.sequencer.exchange.ledger
            assert len(ledger.orders) == 2
            if ordered:
                order = c.NewOrder("EAM1", "a", SERIES, "buy", 210, 1, "firm", "ioc")
                assert not only(Trade, sequencer.submit(order))
            await sequencer.durable()
            assert not ledger.orders
