"""What the four auctions share: starting, responses, the interest at each price, and ending.

An auction's orders are parked beside the book and its state is a row in a table, so an `Auction` is only
a short-lived view of those.
"""

from typing import ClassVar, Final

from msgspec import Struct
from msgspec.structs import replace

from exchange import terms
from exchange.book.allocation import Allocation, Share
from exchange.events import AuctionEnded, AuctionStarted, Ending
from exchange.order import Order
from exchange.prices import format_price, outbids, reaches
from exchange.series import Series, oldest_first
from exchange.settings import Count, Duration, Settings, Size
from exchange.terms import Refusal, Side

GUARANTEE_PERCENT: Final = 40
UNFILLED: Final = "unfilled at the end of the auction"

Interest = list[tuple[int, list[Order]]]
"""Orders by price."""


class AuctionSettings(Settings, frozen=True, kw_only=True):
    pim_ms: Duration = 3_000
    pim_min_quoters: Count = 3
    solicit_min: Size = 500
    solicit_ms: Duration = 10_000
    block_min: Size = 50
    facilitate_ms: Duration = 10_000
    block_ms: Duration = 30_000


class AuctionState(Struct, array_like=True):
    id: int
    mechanism: terms.AuctionKind
    agency_id: int
    side: Side
    price: int
    quantity: int
    deadline: int
    best_price: int  # with `best_size`: the best of the counter-side and responses, as last broadcast
    best_size: int


class Auction:
    mechanism: ClassVar[terms.AuctionKind]
    rule: ClassVar[str]
    exclusive: ClassVar[bool] = True  # a series runs one exclusive auction at most, and any number of others

    def __init__(self, series: Series, state: AuctionState) -> None:
        self.series = series
        self.state = state
        self.side: Side = state.side
        self.agency = series.ledger.orders[state.agency_id]
        self._table = series.ledger.tables.open("auctions", AuctionState)

    # What each mechanism defines

    @classmethod
    def check_entry(
        cls, series: Series, settings: AuctionSettings, agency: Order, counter: list[Order]
    ) -> int:
        """Refuses what may not enter; otherwise returns the exposure period in milliseconds."""
        raise NotImplementedError

    def execute(self) -> str:
        """Makes the trades at the end, and returns the reason for cancelling what is left."""
        raise NotImplementedError

    def on_unrelated_order(self, order: Order) -> None:
        """An order has arrived for the book."""

    def on_responses_changed(self) -> None:
        """A response or the counter-side has come or changed."""

    # Entry

    @classmethod
    def start(cls, series: Series, agency: Order, counter: list[Order]) -> None:
        ledger, settings = series.ledger, series.rules.settings
        assert isinstance(settings, AuctionSettings)
        if agency.limit is None:
            raise cls.refusal("an auction needs a limit price")
        if any(party.capacity == terms.MM for party in counter):
            raise Refusal("rule", "the counter-side may not be a market maker (Rule 717(g))")
        exposure_ms = cls.check_entry(series, settings, agency, counter)
        auction_id = ledger.next_auction_id()
        for order in (agency, *counter):
            order.auction = auction_id
            series.accept(order)
            series.park(order, terms.AUCTION)
        deadline = ledger.start_timer(series.symbol, terms.AUCTION, cls.subject(auction_id), exposure_ms)
        fields = (agency.side, agency.price, agency.quantity, deadline)
        state = AuctionState(auction_id, cls.mechanism, agency.id, *fields, agency.price, agency.quantity)
        cls(series, state).save()
        national = (series.bids.national or terms.NO_PRICE, series.asks.national or terms.NO_PRICE)
        ledger.events.append(
            AuctionStarted(
                ledger.now, auction_id, cls.mechanism, series.symbol, *fields, agency.member, *national
            )
        )

    @classmethod
    def refusal(cls, text: str) -> Refusal:
        return Refusal("rule", cls.cite(text))

    @classmethod
    def cite(cls, text: str) -> str:
        return f"{text} (Rule {cls.rule})"

    @classmethod
    def check_agency(cls, agency: Order) -> None:
        if agency.capacity not in (terms.CUSTOMER, terms.BD):
            raise cls.refusal("the agency order is a customer's or a broker-dealer's, never the member's own")

    @classmethod
    def subject(cls, auction_id: int) -> str:
        """What tells its timer and its row from those of the series' other auctions."""
        return "" if cls.exclusive else str(auction_id)

    @classmethod
    def check_quoters(cls, series: Series, settings: AuctionSettings) -> None:
        quoting = len(series.bids.quotes.keys() | series.asks.quotes.keys())
        if quoting < settings.pim_min_quoters:
            raise cls.refusal(
                f"a PIM needs {settings.pim_min_quoters} market makers quoting in the series, not {quoting}"
            )

    def save(self) -> None:
        self._table.put(row_key(self.series, self.subject(self.state.id)), self.state)

    # Exposure

    def respond(self, response: Order) -> None:
        if response.side == self.side:
            raise self.refusal("a response must be on the side opposite the agency order")
        if response.tif == terms.FOK:
            raise self.refusal("a response cannot be fill-or-kill")
        self.check_terms(response)
        if len(self.responses()) >= terms.MAX_RESPONSES:
            raise Refusal("size", f"an auction takes at most {terms.MAX_RESPONSES} responses")
        self.series.accept(response)
        self.series.park(response, terms.AUCTION)
        self.on_responses_changed()

    def check_terms(self, response: Order) -> None:
        price = response.limit
        if price is None or outbids(self.side, price, self.state.price):
            at = self.as_put(response, self.state.price)
            raise self.refusal(f"a response must be priced at {at} or better for the agency order")
        self.check_size(response)
        # A response at the auction's price is always taken; otherwise a bid there would shut all rivals out.
        best = self.best_on_agency_side()
        if best is not None and price != self.state.price and reaches(terms.OPPOSITE[self.side], price, best):
            at = self.as_put(response, best)
            raise self.refusal(f"a better price must not lock or cross this exchange's best price of {at}")

    def as_put(self, order: Order, price: int) -> str:
        """A price in the terms that the order's member used."""
        return format_price(-price if order.instructions and order.instructions.reverse else price)

    def best_on_agency_side(self) -> int | None:
        return self.series.own(self.side).price

    def check_size(self, response: Order) -> None:
        if response.quantity > self.state.quantity:
            raise self.refusal(f"a response may be for at most the agency order's {self.state.quantity}")

    def change(self, order: Order, new: Order) -> None:
        if order.kind != terms.RESPONSE:
            raise self.refusal("only a response can be changed")
        self.check_terms(new)
        self.amend(order, new)
        self.on_responses_changed()

    def amend(self, order: Order, new: Order) -> None:
        if self.series.amend(order, new):
            self.series.park(order, terms.AUCTION)

    def improve_counter_side(self, party: Order, new: Order) -> None:
        """The counter-side has one price, so all of its parties move."""
        if new.quantity != party.quantity or not outbids(party.side, new.price, party.price):
            raise self.refusal("the counter-side can only improve its price, at the same size")
        self.check_terms(new)
        for order in self.counter_side():
            self.amend(order, new if order is party else replace(order, price=new.price))

    def cancel(self, order: Order, reason: str, request_id: str) -> None:
        self.series.cancel(order, reason, request_id)
        if order.kind != terms.RESPONSE:
            self.end("cancelled", order.member, "the auction was cancelled")

    # The interest

    def orders(self) -> list[Order]:
        """The agency order, the counter-side and the responses, oldest first."""
        return [order for order in self.series.parked(terms.AUCTION) if order.auction == self.state.id]

    def responses(self) -> list[Order]:
        return [order for order in self.orders() if order.kind == terms.RESPONSE]

    def counter_side(self) -> list[Order]:
        return [order for order in self.orders() if order.kind == terms.COUNTER_SIDE]

    def best_first(self, prices: set[int]) -> list[int]:
        """Best for the agency order."""
        return sorted(prices, reverse=self.side != terms.BUY)

    def interest(self, limit: int) -> Interest:
        """Book levels that the agency order could never reach are left out."""
        return self.gather(limit, self.agency.leaves)

    def gather(self, limit: int, enough: int | None) -> Interest:
        """The book and the responses by price, best first and as far as `limit`; at each, oldest first."""
        by_price: dict[int, list[Order]] = {}
        size = 0
        for level in self.series.facing(self.side).within(limit):
            if enough is not None and size >= enough:
                break
            by_price[level.price] = list(level.orders())
            size += level.size
        for response in self.responses():
            if reaches(self.side, limit, response.price):
                by_price.setdefault(response.price, []).append(response)
        return [
            (price, sorted(by_price[price], key=oldest_first)) for price in self.best_first(set(by_price))
        ]

    # The end

    def trade(self, incoming: Order, shares: list[Share], price: int) -> None:
        self.series.trade(incoming, shares, price, self.mechanism, self.state.id)

    def give_rest_to_counter_side(self, price: int, reason: str) -> None:
        rest = Allocation(self.agency.leaves)
        rest.pro_rata(self.counter_side(), reason)
        self.trade(self.agency, rest.shares, price)

    def conclude(self, ending: Ending, ended_by: str = "") -> None:
        self.end(ending, ended_by, self.execute())

    def halt(self, reason: str) -> None:
        self.end("halt", reason=reason)

    def end(self, ending: Ending, ended_by: str = "", reason: str = UNFILLED) -> None:
        series, state, ledger = self.series, self.state, self.series.ledger
        for order in self.orders():
            series.cancel(order, reason)
        subject = self.subject(state.id)
        ledger.timers.stop(series.symbol, terms.AUCTION, subject)
        self._table.drop(row_key(series, subject))
        fields = (state.side, state.price, state.quantity, state.deadline)
        ledger.events.append(
            AuctionEnded(ledger.now, state.id, self.mechanism, series.symbol, *fields, ending, ended_by)
        )


def row_key(series: Series, subject: str) -> str:
    """In the table of auctions. An exclusive auction is under its series' symbol alone."""
    return f"{series.symbol} {subject}" if subject else series.symbol


def show_market(bid: int | None, ask: int | None) -> str:
    return " - ".join("none" if price is None else format_price(price) for price in (bid, ask))


def customers(orders: list[Order]) -> list[Order]:
    return [order for order in orders if order.capacity == terms.CUSTOMER]
