"""Mass quotes, quotes and quote cancels (i, S and Z), each answered by one acknowledgement (b).

An entry that cannot be read is refused here and the others go to the market, which may refuse more. The
acknowledgement lists both kinds, and goes out before any fill of the entries that stand.
"""

from collections.abc import Sequence
from typing import Final, NamedTuple

from exchange.commands import CancelQuotes, QuoteEntry, Quotes
from exchange.directory import Directory
from exchange.events import QuotesChecked
from exchange.terms import DROP_COPY, EAM, Refusal
from gateway.fix.app.instructions import check_instructions
from gateway.fix.app.instruments import names_class, read_selection, read_series, read_symbol
from gateway.fix.app.reports import Reports
from gateway.fix.app.requests import Handler, submit
from gateway.fix.dialect.codes import CODES
from gateway.fix.dialect.echo import AMENDABLE_TAGS, INSTRUMENT_TAGS, amend_echoed, write_parties
from gateway.fix.dialect.values import body, price_field, price_text, size_field
from gateway.fix.fields import Fields, Values
from gateway.fix.peer import Peer
from gateway.fix.shapes import ABSENT
from gateway.sequencing.sequencer import Sequencer
from pimex._wire import tags

_ACCEPTED: Final = "0"
_REJECTED: Final = "5"
_ONLY_ERRORS: Final = 1  # QuoteResponseLevel (301)
_EVERY_ANSWER: Final = 2
_FOR_SYMBOLS: Final = "1"
_FOR_UNDERLYING: Final = "3"
_FOR_ALL: Final = "4"
_INSTRUMENT: Final = INSTRUMENT_TAGS | {tags.Symbol}
_TRADEABLE: Final = "1"  # a QuoteType (537)
_ECHOED: Final = (tags.QuoteReqID, tags.Account, tags.AcctIDSource, tags.AccountType)
_MAX_REASONS: Final = 5  # spelt out in the acknowledgement's text

_QuoteSet = tuple[Values, Sequence[Fields | QuoteEntry]]


class _Request(NamedTuple):
    peer: Peer
    message: Fields
    refused: dict[int, Refusal]  # by the entry's place in the message
    entries: list[QuoteEntry]  # those that could be read
    echoed: str


class Quoting:
    def __init__(self, sequencer: Sequencer, reports: Reports) -> None:
        self._reports = reports
        self._sequencer = sequencer
        self._exchange = sequencer.exchange
        self._request: _Request | None = None
        self.handlers = {
            "i": Handler(self._quote, _refuse_quotes),
            "S": Handler(self._quote, _refuse_quotes),
            "Z": Handler(self._cancel, _refuse_quotes),
        }

    def _quote(self, peer: Peer, message: Fields) -> None:
        values = message.values
        if values.get(tags.QuoteType, _TRADEABLE) != _TRADEABLE:
            raise Refusal(
                "rule", "QuoteType (537) must be 1: every quote is firm, and none is indicative or restricted"
            )
        echoed = "" if AMENDABLE_TAGS.isdisjoint(values) else amend_echoed("", message)
        entries, refused = self._read_entries(message)
        self._request = _Request(peer, message, refused, entries, echoed)
        try:
            submit(self._sequencer, Quotes(peer.member.id, entries, values.get(tags.RiskReentry) == "Y"))
        finally:
            self._request = None

    def _read_entries(self, message: Fields) -> tuple[list[QuoteEntry], dict[int, Refusal]]:
        directory, request = self._exchange.directory, message.values
        listed = directory.series
        entries: list[QuoteEntry] = []
        refused: dict[int, Refusal] = {}
        for quote_set, set_entries in _quote_sets(message):
            usual = tags.QuoteSetValidUntilTime not in quote_set
            for entry in set_entries:
                # Nearly all entries have both sides, and name a series by its compact symbol.
                if (
                    usual
                    and type(entry) is QuoteEntry
                    and entry.series in listed
                    and (entry.bid_size == 0 or (entry.bid_size > 0 and entry.bid > 0))
                    and (entry.ask_size == 0 or (entry.ask_size > 0 and entry.ask > 0))
                ):
                    entries.append(entry)
                    continue
                try:
                    entries.append(_read_entry(directory, request, quote_set, values_of(entry)))
                except Refusal as refusal:
                    refused[len(entries) + len(refused)] = refusal
        return entries, refused

    def checked(self, event: QuotesChecked) -> None:
        if self._request is None:
            return
        peer, message, refused, standing, echoed = self._request
        if echoed or event.member in self._reports.quote_echoes:
            echoes = self._reports.echoes_of(event.member)
            refused_at = {each.index for each in event.refused}
            for index, quote in enumerate(standing):
                if index not in refused_at:
                    echoes[quote.series] = quote.quote_id, echoed
        if event.refused:
            places = [place for place in _places(message) if place not in refused]
            for entry in event.refused:
                refused[places[entry.index]] = Refusal(entry.code, entry.text)
        if refused:
            _refuse_entries(peer, message, refused)
        else:
            _acknowledge(peer, message, _ACCEPTED)

    def _cancel(self, peer: Peer, message: Fields) -> None:
        member, scope = peer.member, message.values[tags.QuoteCancelType]
        if member.role in (EAM, DROP_COPY):
            raise Refusal("not-allowed", f'a member whose role is "{member.role}" has no quotes')
        directory, classes, series = self._exchange.directory, [], []
        if scope in (_FOR_SYMBOLS, _FOR_UNDERLYING):
            for entry in message.group(tags.NoQuoteEntries) or [message]:
                if scope == _FOR_UNDERLYING:
                    underlyings = [
                        each.values.get(tags.UnderlyingSymbol) or each.values.get(tags.UnderlyingSecurityID)
                        for each in entry.group(tags.NoUnderlyings) or [entry]
                    ]
                    classes += [symbol or read_symbol(entry.values) for symbol in underlyings]
                elif names_class(directory, symbol := read_selection(directory, entry.values)):
                    classes.append(symbol)
                else:
                    series.append(symbol)
        elif scope != _FOR_ALL:
            raise Refusal("rule", "QuoteCancelType (298) must be 1 (series), 3 (class) or 4 (all)")
        submit(self._sequencer, CancelQuotes(member.id, tuple(dict.fromkeys(classes)), tuple(series)))
        _acknowledge(peer, message, scope)


def _quote_sets(message: Fields) -> list[_QuoteSet]:
    """A single quote is the one entry of a set with no fields."""
    if message.values[tags.MsgType] == "S":
        return [({}, [message])]
    return [
        (each.values, each.quotes or each.group(tags.NoQuoteEntries))
        for each in message.group(tags.NoQuoteSets)
    ]


def _places(message: Fields) -> range:
    return range(sum(len(entries) for _, entries in _quote_sets(message)))


def values_of(entry: Fields | QuoteEntry) -> Values:
    if isinstance(entry, Fields):
        return entry.values
    values = {tags.QuoteEntryID: entry.quote_id} | ({tags.Symbol: entry.series} if entry.series else {})
    prices = {tags.BidPx: entry.bid, tags.OfferPx: entry.ask}
    sizes = {tags.BidSize: entry.bid_size, tags.OfferSize: entry.ask_size}
    values |= {tag: price_text(price) for tag, price in prices.items() if price != ABSENT}
    return values | {tag: str(size) for tag, size in sizes.items() if size != ABSENT}


def _read_entry(directory: Directory, request: Values, quote_set: Values, values: Values) -> QuoteEntry:
    if tags.ValidUntilTime in values or tags.QuoteSetValidUntilTime in quote_set:
        raise Refusal(
            "rule", "ValidUntilTime (62, 367) is not supported: a quote stands until it is replaced"
        )
    check_instructions(values)
    if tags.OrderQty in values and tags.BidSize not in values and tags.OfferSize not in values:
        raise Refusal("size", "a quote's sizes go in BidSize (134) and OfferSize (135), not OrderQty (38)")
    series = read_series(directory, values, quote_set.get(tags.UnderlyingSymbol, ""))
    bid, bid_size = _read_side(request, values, tags.BidPx, tags.BidSize, tags.DefBidSize)
    ask, ask_size = _read_side(request, values, tags.OfferPx, tags.OfferSize, tags.DefOfferSize)
    entry_id = values.get(tags.QuoteEntryID) or request[tags.QuoteID]
    return QuoteEntry(entry_id, series, bid, bid_size, ask, ask_size)


def _read_side(
    request: Values, values: Values, price_tag: int, size_tag: int, default_tag: int
) -> tuple[int, int]:
    size = 0
    if size_tag in values:
        size = size_field(values, size_tag)
    elif price_tag in values and default_tag in request:
        size = size_field(request, default_tag)
    return (price_field(values, price_tag), size) if size else (0, 0)


def _acknowledge(peer: Peer, message: Fields, status: str, details: str = "") -> None:
    values = message.values
    level = int(values.get(tags.QuoteResponseLevel, _EVERY_ANSWER))
    if level == _EVERY_ANSWER or (level == _ONLY_ERRORS and status == _REJECTED):
        _, echoed = peer.dialect.echo("b", message.only(*_ECHOED), write_parties(message))
        peer.send("b", body(QuoteID=values.get(tags.QuoteID), QuoteStatus=status) + echoed + details)


def _refuse_quotes(peer: Peer, message: Fields, refusal: Refusal) -> None:
    if places := _places(message):
        _refuse_entries(peer, message, dict.fromkeys(places, refusal))
    else:
        reason = body(QuoteRejectReason=CODES[refusal.code].quote, Text=refusal.text)
        _acknowledge(peer, message, _REJECTED, reason)


def _refuse_entries(peer: Peer, message: Fields, refused: dict[int, Refusal]) -> None:
    sets, place = [], 0
    reasons: dict[str, str] = {}  # each with the first entry that it applies to
    for quote_set, entries in _quote_sets(message):
        listed = []
        for entry in entries:
            refusal = refused.get(place)
            place += 1
            if refusal is not None:
                values = values_of(entry)
                entry_id = values.get(tags.QuoteEntryID) or message.values[tags.QuoteID]
                reasons.setdefault(refusal.text, entry_id)
                named = {tag: value for tag, value in values.items() if tag in _INSTRUMENT}
                instrument = body(peer.dialect.allowed("8", named))  # the same block as in a report
                reason = body(QuoteEntryRejectReason=CODES[refusal.code].quote)
                listed.append(body(QuoteEntryID=entry_id) + instrument + reason)
        if listed:
            set_id, underlying = quote_set.get(tags.QuoteSetID, "1"), quote_set.get(tags.UnderlyingSymbol)
            counts = body(TotNoQuoteEntries=len(listed), NoQuoteEntries=len(listed))
            sets.append(body(QuoteSetID=set_id, UnderlyingSymbol=underlying) + counts + "".join(listed))
    text = "; ".join(f"{entry_id}: {reason}" for reason, entry_id in list(reasons.items())[:_MAX_REASONS])
    code = CODES[refused[min(refused)].code].quote
    summary = body(QuoteRejectReason=code, Text=text, NoQuoteSets=len(sets))
    _acknowledge(peer, message, _REJECTED, summary + "".join(sets))
