"""The class settings that every rulebook has. A rulebook's own extend these, in its file."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from exchange.prices import Ticks, parse_price
from exchange.terms import MAX_QUANTITY

Size = Annotated[int, Meta(ge=1, le=MAX_QUANTITY)]
Count = Annotated[int, Meta(ge=0, le=MAX_QUANTITY)]
Duration = Annotated[int, Meta(ge=1, le=86_400_000)]
Delay = Annotated[int, Meta(ge=0, le=86_400_000)]


class Settings(Struct, frozen=True, kw_only=True):
    """Prices are strings such as "5.00". Zero turns a protection off."""

    ticks: Ticks = "standard"
    max_quote_width: str = "5.00"
    small_order: Count = 5
    start: Literal["open", "pre-open"] = "open"

    linkage: bool = False
    linkage_auto: bool = True
    linkage_ms: Delay = 100
    fcqs: Size = 10

    risk_contracts: Count = 0
    risk_percent: Count = 0
    risk_window_ms: Duration = 1_000
    prevent_self_trade: bool = False
    limit_collar: str = "0"
    market_max_spread: str = "0"

    def __post_init__(self) -> None:
        if self.max_quote_width != "table":
            self.check_prices("max_quote_width")
        self.check_prices("limit_collar", "market_max_spread")

    def check_prices(self, *names: str) -> None:
        for name in names:
            try:
                parse_price(getattr(self, name))
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None
