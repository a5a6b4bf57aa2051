"""Auto-Ex for exchange-traded funds, Amex Rule 128A: a price bettered by some ticks, against the wheel."""

from typing import Annotated, Final

import msgspec
from msgspec import Meta

from exchange import commands
from exchange.floor.wheel import principal
from exchange.listing import ClassListing, SettingValue
from exchange.order import Order
from exchange.prices import Ticks, outside, parse_price, tick_at
from exchange.rulebook import ClassDirectory
from exchange.rulebooks.specialist import SpecialistRulebook, SpecialistSettings
from exchange.series import Series
from exchange.terms import BUY, FOK, MM, Refusal

_ROUND_LOT: Final = 100
_ADJUSTABLE: Final = ("autoex", "autoex_max", "improvement_ticks", "min_spread", "max_spread")


class AmexSettings(SpecialistSettings, frozen=True, kw_only=True):
    ticks: Ticks = "penny-all"
    autoex: bool = True
    autoex_max: Annotated[int, Meta(ge=100, le=5_000)] = 2_000
    improvement_ticks: Annotated[int, Meta(ge=0, le=1_000)] = 2
    min_spread: str = "0.04"
    max_spread: str = "1.00"

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check_prices("min_spread", "max_spread")


class Amex(SpecialistRulebook):
    name = "amex"
    settings_type = AmexSettings
    hides_capacity = True

    def __init__(self, listing: ClassListing, directory: ClassDirectory) -> None:
        super().__init__(listing, directory)
        self._adjustments = self.ledger.tables.open("adjustments", dict[str, SettingValue])
        self._use(self._adjustments.get(self.symbol) or {})

    def _use(self, adjustments: dict[str, SettingValue]) -> None:
        self.settings = self._amex = msgspec.convert(self.listing.settings | adjustments, AmexSettings)
        self._spreads = parse_price(self._amex.min_spread), parse_price(self._amex.max_spread)

    def enter(self, series: Series, order: Order) -> None:
        if not series.marketable(order):
            if order.tif == FOK:
                series.cancel(order, "fill-or-kill order could not be filled in full")
            else:
                self.leave(series, order)
            return
        if reason := self._why_unavailable(series, order):
            self.manual.add(series, order, reason)
            return
        price = self._improved_price(series, order)
        for member in self.wheel.turn(order, order.leaves // _ROUND_LOT):
            contra = principal(series, member, order, price, _ROUND_LOT, "WHEEL")
            series.trade(order, [(contra, _ROUND_LOT, "wheel")], price, "auto-ex")

    def _improved_price(self, series: Series, order: Order) -> int:
        published = series.facing(order.side).price
        assert published is not None
        improvement = self._amex.improvement_ticks * tick_at(self._amex.ticks, published)
        return published - improvement if order.side == BUY else published + improvement

    def _why_unavailable(self, series: Series, order: Order) -> str | None:
        facing, (narrowest, widest) = series.facing(order.side), self._spreads
        if not self._amex.autoex:
            return "Auto-Ex is off"
        if not self.wheel.serves(order):
            return "nobody on the wheel may take the other side"
        if (
            order.leaves % _ROUND_LOT
            or order.leaves > self._amex.autoex_max
            or order.capacity == MM
            or order.away_maker
        ):
            return "Auto-Ex takes round lots up to autoex_max, and none for a market maker"
        bid, ask = series.bids.price, series.asks.price
        if facing.best is None or bid is None or ask is None:
            return "the published quote is not two-sided"
        if facing.best.size <= _ROUND_LOT:
            return "the published quote is for only 100 shares"
        if not narrowest < ask - bid < widest:
            return "the spread is not between min_spread and max_spread"
        price = self._improved_price(series, order)
        if outside(price, series.bids.away, series.asks.away):
            return "the improved price would trade through an away market"
        if outside(price, bid, ask):
            return "the improved price is outside the published quote"
        return None

    def operate(self, command: commands.ClassCommand) -> None:
        if not isinstance(command, commands.Adjust):
            super().operate(command)
            return
        if not command.settings or not command.settings.keys() <= set(_ADJUSTABLE):
            raise Refusal("rule", f"the settings that can change during the day are {', '.join(_ADJUSTABLE)}")
        adjustments = (self._adjustments.get(self.symbol) or {}) | command.settings
        try:
            self._use(adjustments)
        except msgspec.ValidationError as error:
            raise Refusal("rule", str(error)) from None
        self._adjustments.put(self.symbol, adjustments)
        self._tell_members()

    def on_new_day(self) -> None:
        super().on_new_day()
        if self.symbol in self._adjustments:
            self._adjustments.drop(self.symbol)
            self._use({})
            self._tell_members()

    def _tell_members(self) -> None:
        now = self._amex
        terms = (
            f"on for up to {now.autoex_max} shares, bettering the quote by {now.improvement_ticks} ticks, "
            f"at spreads between {now.min_spread} and {now.max_spread}"
        )
        self.ledger.notify("Auto-Ex", f"Auto-Ex in {self.symbol} is {terms if now.autoex else 'off'}")
