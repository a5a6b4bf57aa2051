"""The client that users hold: each request is a coroutine that returns once the exchange has answered it."""

import asyncio
import itertools
import secrets
import ssl
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Final, Literal, Self

from pimex._client import writing
from pimex._client.reading import Message, read_event, read_report, refusal_text
from pimex._client.records import (
    Auction,
    Capacity,
    CrossMechanism,
    Disconnected,
    Event,
    Party,
    Price,
    Quote,
    Refused,
    Report,
    Side,
    TimeInForce,
)
from pimex._client.requests import Key, Requests
from pimex._client.session import Identity, Session
from pimex._wire import tags
from pimex._wire.addresses import split_address

_QUOTES_A_MESSAGE: Final = 500
_COUNTER_SIDES: Final[dict[str, Capacity]] = {"solicit": "bd", "customer": "customer"}


class Client:
    """One member's FIX 4.4 session. Iterate over it for reports, auctions and notices.

    A request raises `Refused` with the exchange's text, or `Disconnected`.
    """

    def __init__(
        self,
        member: str,
        address: str = "127.0.0.1:9878",
        *,
        password: str | None = None,
        tls: ssl.SSLContext | None = None,
        comp_id: str = "PIMEX",
        heartbeat_seconds: int = 30,
        max_unread: int = 100_000,
    ) -> None:
        host, port = split_address(address)
        if heartbeat_seconds < 1 or max_unread < 1:
            raise ValueError("heartbeat_seconds and max_unread must be 1 or more")
        self.member: Final = member
        identity = Identity(member, comp_id, password, heartbeat_seconds)
        self._session = Session(identity, host, port, tls, self._receive, self._ended)
        self._requests = Requests()
        self._unread: deque[Event] = deque()
        self._max_unread = max_unread
        self._news = asyncio.Event()
        self._closed = False
        prefix = secrets.token_hex(4)  # a ClOrdID is spent for the day, even by an earlier process
        self._ids = (f"{prefix}-{number}" for number in itertools.count(1))

    # The connection

    async def connect(self) -> None:
        """Logs on. The first time resets sequence numbers; later times recover the reports missed."""
        self._closed = False
        await self._session.open()

    async def close(self) -> None:
        """Logs out. Iteration ends after the events that have arrived."""
        self._closed = True
        await self._session.close()
        self._news.set()

    async def __aenter__(self) -> Self:
        await self.connect()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    # Events

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Event:
        while not self._unread:
            if self._closed and not self._session.connected:
                raise StopAsyncIteration
            self._session.check_connected()
            self._news.clear()
            await self._news.wait()
        return self._unread.popleft()

    async def drain(self) -> list[Event]:
        """All unread events, among them all that the exchange has sent up to now."""
        if self._session.connected or not self._unread:
            marker = next(self._ids)
            await self._ask("1", writing.body({tags.TestReqID: marker}), (tags.TestReqID, marker))
        events = list(self._unread)
        self._unread.clear()
        return events

    # Orders

    async def order(
        self,
        series: str,
        side: Side,
        quantity: int,
        price: Price | None,
        *,
        tif: TimeInForce = "day",
        capacity: Capacity | None = None,
        client_id: str | None = None,
        stop: Price | None = None,
        show: int | None = None,
        iso: bool = False,
        post_only: Literal["cancel", "reprice"] | None = None,
        all_or_none: bool = False,
        until: date | None = None,
        prefer: str | None = None,
        expose: bool = False,
        trade_through: bool = True,
    ) -> Report:
        """Enters a limit order, or a market order if `price` is None. Returns its acceptance.

        The options from `stop` on need today's rules. `until` makes it good till that date. The last two are
        for a spread, whose `series` comes from `pimex.strategy`.
        """
        name, tif = client_id or next(self._ids), "gtd" if until and tif == "day" else tif
        body = writing.order(name, series, side, quantity, price, capacity, tif, stop=stop)
        body += writing.order_instructions(show, iso, post_only, all_or_none, until, prefer)
        body += writing.spread_choices(expose, trade_through)
        return await self._report(writing.for_series("D", series), name, body)

    async def cancel(self, order: Report) -> Report:
        """`order` is any report of the order since it was last replaced."""
        name = next(self._ids)
        return await self._report("F", name, writing.cancel(name, order))

    async def replace(
        self,
        order: Report,
        quantity: int,
        price: Price | None,
        *,
        client_id: str | None = None,
        stop: Price | None = None,
        show: int | None = None,
    ) -> Report:
        """Changes an order, a response or a counter-side. `quantity` is the new total."""
        name = client_id or next(self._ids)
        body = writing.replace(name, order, quantity, price, order.stop_price if stop is None else stop)
        return await self._report(
            writing.for_series("G", order.series), name, body + writing.body({tags.MaxFloor: show})
        )

    async def cancel_orders(self, symbol: str | None = None) -> int:
        """Cancels the member's orders in a series or a class, or everywhere. Returns how many."""
        name = next(self._ids)
        [answer] = await self._ask("q", writing.mass_cancel(name, symbol), (tags.ClOrdID, name))
        return int(answer[tags.TotalAffectedOrders])

    # Quotes

    async def quote(self, *quotes: Quote, reenter: bool = False) -> None:
        """Replaces the member's quote in each series. If some are refused the others stand.

        `reenter` first resets a risk limit that has tripped.
        """
        messages = {
            (name := next(self._ids)): writing.mass_quote(name, quotes[at : at + _QUOTES_A_MESSAGE], reenter)
            for at in range(0, len(quotes), _QUOTES_A_MESSAGE)
        }
        refusals = []
        for name, body in messages.items():
            try:
                await self._ask("i", body, (tags.QuoteID, name))
            except Refused as refusal:
                refusals.append(refusal)
        if refusals:
            raise Refused(str(refusals[0]), tuple(series for each in refusals for series in each.series))

    async def cancel_quotes(self, symbol: str | None = None) -> None:
        """Pulls the member's quotes in a series or a class, or everywhere."""
        name = next(self._ids)
        await self._ask("Z", writing.quote_cancel(name, symbol), (tags.QuoteID, name))

    # Auctions

    async def cross(
        self,
        series: str,
        side: Side,
        quantity: int,
        price: Price,
        *,
        mechanism: CrossMechanism = "pim",
        against: Sequence[Party] = (),
        capacity: Capacity = "customer",
        client_id: str | None = None,
        auto_match: bool | Price = False,
        share: int | None = None,
        iso: bool = False,
    ) -> list[Report]:
        """Starts an auction for an agency order. Returns its acceptance, then each counter-side party's.

        With no `against`, the counter-side is the member's own account, a broker-dealer when solicited, or a
        customer in a customer cross. `auto_match` is True for no limit, or the limit.
        """
        counter_side = against or [Party(quantity, _COUNTER_SIDES.get(mechanism, "firm"))]
        parties = [Party(quantity, capacity, client_id), *counter_side]
        names = [party.client_id or next(self._ids) for party in parties]
        parties = [replace(party, client_id=name) for party, name in zip(parties, names, strict=True)]
        body = writing.cross(next(self._ids), mechanism, series, side, price, parties)
        body += writing.cross_choices(auto_match, share, iso)
        return [
            read_report(each)
            for each in await self._ask(
                writing.for_series("s", series), body, *((tags.ClOrdID, name) for name in names)
            )
        ]

    async def block(
        self,
        series: str,
        side: Side,
        quantity: int,
        price: Price,
        *,
        capacity: Capacity | None = None,
        client_id: str | None = None,
    ) -> Report:
        """Starts a block auction."""
        name = client_id or next(self._ids)
        body = writing.order(name, series, side, quantity, price, capacity, block=True)
        return await self._report("D", name, body)

    async def respond(
        self,
        auction: Auction,
        quantity: int,
        price: Price,
        *,
        capacity: Capacity | None = None,
        client_id: str | None = None,
    ) -> Report:
        """Offers to trade with the auction's agency order."""
        name, side = client_id or next(self._ids), writing.opposite(auction.side)
        body = writing.order(name, auction.series, side, quantity, price, capacity, auction_id=auction.id)
        return await self._report(writing.for_series("D", auction.series), name, body)

    # The listing

    async def series(self, option_class: str | None = None) -> list[str]:
        """The compact symbols of one class's series, or of all."""
        name = next(self._ids)
        fragments = await self._ask("x", writing.series_list(name, option_class), (tags.SecurityReqID, name))
        if fragments[0][tags.SecurityRequestResult] != "0":
            busy = fragments[0][tags.SecurityRequestResult] == "4"
            raise Refused("ask again after the last list" if busy else f"{option_class} is not listed")
        return [symbol for fragment in fragments for symbol in fragment.all(tags.Symbol)]

    # Between the requests and the session

    async def _report(self, msg_type: str, client_id: str, body: str) -> Report:
        [answer] = await self._ask(msg_type, body, (tags.ClOrdID, client_id))
        return read_report(answer)

    async def _ask(self, msg_type: str, body: str, *keys: Key) -> list[Message]:
        answers = await self._requests.expect(self._session.request(msg_type, body), list(keys))
        for answer in answers:
            if (text := refusal_text(answer)) is not None:
                raise Refused(text, tuple(answer.all(tags.Symbol)) if answer[tags.MsgType] == "b" else ())
        return answers

    def _receive(self, message: Message) -> None:
        event = read_event(message)
        if event is not None and len(self._unread) >= self._max_unread:
            raise Disconnected(
                f"{self._max_unread} events are unread: read them, then connect again to get the rest"
            )
        raised = self._requests.answer(message) and refusal_text(message) is not None
        if event is not None and not raised:
            self._unread.append(event)
            self._news.set()

    def _ended(self, reason: str) -> None:
        self._requests.fail(reason)
        self._news.set()
