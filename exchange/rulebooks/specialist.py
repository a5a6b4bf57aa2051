"""What Phlx and Amex share: a specialist's book, a manual queue and a wheel."""

from exchange import commands
from exchange.book.allocation import Share
from exchange.book.level import Level
from exchange.floor.allocation import automatic_shares, floor_tier
from exchange.floor.manual_queue import ManualQueue
from exchange.floor.wheel import Wheel
from exchange.listing import ClassListing
from exchange.order import Order
from exchange.rulebook import ClassDirectory, Rulebook
from exchange.series import Series
from exchange.settings import Delay, Settings
from exchange.terms import MANUAL, QUOTE, Capacity, Kind
from exchange.timers import Timer


class SpecialistSettings(Settings, frozen=True, kw_only=True):
    manual_ms: Delay = 1_000


class SpecialistRulebook(Rulebook):
    def __init__(self, listing: ClassListing, directory: ClassDirectory) -> None:
        super().__init__(listing, directory)
        assert isinstance(self.settings, SpecialistSettings)
        self.manual = ManualQueue(self, self.settings.manual_ms)
        self.wheel = Wheel(self)

    def tier(self, member: str, capacity: Capacity, kind: Kind) -> str:
        return floor_tier(capacity, is_specialists_quote=kind == QUOTE and member == self.lead)

    def allocate(self, level: Level, quantity: int, entered_for: int) -> list[Share]:
        return automatic_shares(level, quantity, entered_for <= self.settings.small_order)

    def work(self, series: Series, order: Order, command: commands.HeldOrderCommand) -> None:
        if isinstance(command, commands.WorkManual):
            self.manual.work(series, order, command)
        else:
            super().work(series, order, command)

    def operate(self, command: commands.ClassCommand) -> None:
        if isinstance(command, commands.SignOn):
            self.wheel.sign(command.member, command.signed_on)
        else:
            super().operate(command)

    def describe(self) -> dict[str, object]:
        return super().describe() | {"wheel": self.wheel.signed_on()}

    def on_new_day(self) -> None:
        self.wheel.begin_day()

    def on_timer(self, series: Series, timer: Timer) -> None:
        if timer.kind == MANUAL:
            self.manual.stand_in(series, self.ledger.orders[int(timer.subject)])
        else:
            super().on_timer(series, timer)

    def on_unparked(self, series: Series, order: Order) -> None:
        if order.location == MANUAL:
            self.manual.forget(series, order)
        else:
            super().on_unparked(series, order)
