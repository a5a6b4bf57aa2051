"""Market data for a class's strategies: a `V` with SecurityType MLEG. Auctions are broadcast to all."""

from typing import Final

from exchange.events import NetQuote, SpreadTop, SpreadTrade, StrategyListed
from exchange.instruments import strategy_of
from exchange.terms import Refusal
from gateway.fix.app.answers import LOOK, SEND, Steps
from gateway.fix.app.subscriptions import UNSUBSCRIBE
from gateway.fix.dialect.values import body, price_text
from gateway.fix.fields import Fields
from gateway.fix.peer import Peer
from gateway.sequencing.sequencer import Sequencer
from pimex._wire import tags

MAX_SUBSCRIPTIONS: Final = 10  # of one member
_MULTILEG: Final = "MLEG"
_SNAPSHOT: Final = "0"
_TRADE: Final = 2


class SpreadData:
    def __init__(self, sequencer: Sequencer) -> None:
        self._exchange = sequencer.exchange
        self._subscribed: dict[tuple[str, str], tuple[Peer, frozenset[str]]] = {}  # by member and MDReqID

    def takes(self, peer: Peer, message: Fields) -> bool:
        symbols = message.group(tags.NoRelatedSym)
        known = (peer.member.id, message.values[tags.MDReqID]) in self._subscribed
        return known or any(each.values.get(tags.SecurityType) == _MULTILEG for each in symbols)

    def answer(self, peer: Peer, message: Fields) -> Steps:
        request_id, kind = message.values[tags.MDReqID], message.values[tags.SubscriptionRequestType]
        key, directory = (peer.member.id, request_id), self._exchange.directory
        if kind == UNSUBSCRIBE:
            self._subscribed.pop(key, None)
            return
        if key in self._subscribed:
            raise Refusal("duplicate", "a subscription has this MDReqID (262) already")
        named = (each.values.get(tags.Symbol, "") for each in message.group(tags.NoRelatedSym))
        classes = frozenset(directory.find_class(symbol).symbol for symbol in named)
        if kind != _SNAPSHOT:
            if sum(member == peer.member.id for member, _ in self._subscribed) >= MAX_SUBSCRIPTIONS:
                raise Refusal("size", f"a member has at most {MAX_SUBSCRIPTIONS} subscriptions to spreads")
            self._subscribed[key] = peer, classes
        for option_class in sorted(classes):
            peer.send("W", body(MDReqID=request_id, Symbol=option_class, NoMDEntries=0))
        for book in list(directory.strategies.books.values()):
            wanted = book.rules.symbol in classes and not book.is_empty()
            if wanted:
                peer.send("W", body(MDReqID=request_id) + _prices(book.best_prices()))
            yield SEND if wanted else LOOK

    def forget(self, member: str) -> None:
        self._subscribed = {key: each for key, each in self._subscribed.items() if key[0] != member}

    def moved(self, top: SpreadTop) -> None:
        if self._subscribed:
            self._tell("W", top.series, _prices(top))

    def listed(self, event: StrategyListed) -> None:
        if not event.listed:
            self._tell("W", event.series, body(Symbol=event.series, NoMDEntries=0))

    def traded(self, trade: SpreadTrade) -> None:
        entry = body(
            NoMDEntries=1, MDUpdateAction=0, MDEntryType=_TRADE, MDEntryID=trade.id, Symbol=trade.series
        )
        deal = body(MDEntryPx=price_text(trade.price), MDEntrySize=trade.quantity, Text=trade.mechanism)
        self._tell("X", trade.series, entry + deal)

    def _tell(self, msg_type: str, symbol: str, fields: str) -> None:
        if self._subscribed:
            option_class = self._exchange.directory.class_of(strategy_of(symbol).legs[0][0].symbol)
            for (_, request_id), (peer, classes) in self._subscribed.items():
                if option_class in classes:
                    peer.send(msg_type, body(MDReqID=request_id) + fields)


def _prices(top: SpreadTop) -> str:
    entries = [*_entries(top.own, ""), *_entries(top.implied, "implied")]
    return body(Symbol=top.series, NoMDEntries=len(entries)) + "".join(entries)


def _entries(quote: NetQuote, text: str) -> list[str]:
    return [
        body(MDEntryType=kind, MDEntryPx=price_text(price), MDEntrySize=size, Text=text)
        for kind, (price, size) in enumerate((quote[:2], quote[2:]))
        if price is not None
    ]
