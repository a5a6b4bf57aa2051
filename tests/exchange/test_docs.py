"""The rulebook and architecture pages say what the code does."""

import re
from pathlib import Path

import msgspec

from exchange.rulebooks.catalogue import RULEBOOKS
from tests.support.market import Market, trades

DOCS = Path(__file__).parents[2] / "docs"


def test_the_architecture_pages_rulebook_trades(monkeypatch):
    code = re.search(r"```python\n(.*?)```", (DOCS / "architecture.md").read_text(), re.DOTALL)[1]
    names = {}
    exec(code, names)
    monkeypatch.setitem(RULEBOOKS, "flat", names["Flat"])
    market = Market("flat")
    market.order("c", "EAM2", "customer", "sell", "10@2.10")
    market.order("f", "EAM3", "firm", "sell", "30@2.10")
    market.recover()
    assert trades(market.order("b", "EAM1", "firm", "buy", "8@2.10")) == ["b f 6@2.10", "b c 2@2.10"]


def test_every_setting_is_in_the_rulebook_with_its_default():
    pages = "".join(page.read_text() for page in [*DOCS.glob("rulebook*.md"), DOCS / "spreads.md"])
    bare = {"ticks", "start", "linkage", "linkage_auto", "small_quotes_until", "streaming", "autoex"}
    for rulebook in RULEBOOKS.values():
        for name, default in msgspec.structs.asdict(rulebook.settings_type()).items():
            shown = name if name in bare else f"{name} = {msgspec.json.encode(default).decode()}"
            assert f"`{shown}" in pages
