"""Mass quotes, quotes and quote cancels (i, S and Z), each answered by one acknowledgement (b).

An entry that cannot be read is refused here and the others go to the market, which may refuse more. The
acknowledgement lists both kinds, and goes out before any fill of the entries that stand.
"""

from typing import Final, NamedTuple

from exchange.commands import CancelQuotes, QuoteEntry, Quotes
from exchange.directory import Directory
from exchange.events import QuotesChecked
from exchange.series import Series
from exchange.terms import DROP_COPY, EAM, Refusal
from gateway.fix.app.codes import CODES
from gateway.fix.app.instructions import INSTRUCTION_TAGS, check_instructions
from gateway.fix.app.instruments import INSTRUMENT_TAGS, names_class, read_selection, read_series, read_symbol
from gateway.fix.app.memo import AMENDABLE_TAGS, amend_memo, sayable
from gateway.fix.app.parties import party_group, write_parties
from gateway.fix.app.reports import Reports
from gateway.fix.app.requests import Handler, submit
from gateway.fix.app.values import body, price_field, read_price, read_size, size_field
from gateway.fix.fields import Fields, Pick, Values
from gateway.fix.peer import FIX42, Peer
from gateway.sequencing.sequencer import Sequencer

REENTER: Final = 9374

_ACCEPTED: Final = "0"
_REJECTED: Final = "5"
_ONLY_ERRORS: Final = 1  # QuoteResponseLevel (301)
_EVERY_ANSWER: Final = 2
_FOR_SYMBOLS: Final = "1"
_FOR_UNDERLYING: Final = "3"
_FOR_ALL: Final = "4"
_ENTRY: Final = Pick(299, 55, 132, 134, 133, 135, INSTRUMENT_TAGS | INSTRUCTION_TAGS | {62})
_TRADEABLE: Final = "1"  # a QuoteType (537)
_ECHOED: Final = (131, 1, 660, 581)
_MAX_REASONS: Final = 5  # spelt out in the acknowledgement's text

_QuoteSet = tuple[Values, list[Fields]]


class _Request(NamedTuple):
    peer: Peer
    message: Fields
    refused: dict[int, Refusal]  # by the entry's place in the message
    entries: list[QuoteEntry]  # those that could be read
    memo: str


class Quoting:
    def __init__(self, sequencer: Sequencer, reports: Reports) -> None:
        self._memos = reports.quote_memos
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
        if values.get(537, _TRADEABLE) != _TRADEABLE:
            raise Refusal(
                "rule", "QuoteType (537) must be 1: every quote is firm, and none is indicative or restricted"
            )
        memo = "" if AMENDABLE_TAGS.isdisjoint(values) else amend_memo("", message)
        entries, refused = self._read_entries(message)
        self._request = _Request(peer, message, refused, entries, memo)
        try:
            submit(self._sequencer, Quotes(peer.member.id, entries, values.get(REENTER) == "Y"))
        finally:
            self._request = None

    def _read_entries(self, message: Fields) -> tuple[list[QuoteEntry], dict[int, Refusal]]:
        directory, request = self._exchange.directory, message.values
        listed = directory.series
        entries: list[QuoteEntry] = []
        refused: dict[int, Refusal] = {}
        for quote_set, set_entries in _quote_sets(message):
            usual = 367 not in quote_set
            for entry in set_entries:
                try:
                    read = _read_usual_entry(entry, listed) if usual else None
                    if read is None:
                        read = _read_entry(directory, request, quote_set, entry.values)
                    entries.append(read)
                except Refusal as refusal:
                    refused[len(entries) + len(refused)] = refusal
        return entries, refused

    def checked(self, event: QuotesChecked) -> None:
        if self._request is None:
            return
        peer, message, refused, standing, memo = self._request
        if memo or event.member in self._memos:
            memos, fallen = self._memos.setdefault(event.member, {}), {each.index for each in event.refused}
            for index, quote in enumerate(standing):
                if index not in fallen:
                    memos[quote.series] = quote.quote_id, memo
        if event.refused:
            count = sum(len(entries) for _, entries in _quote_sets(message))
            places = [place for place in range(count) if place not in refused]
            for entry in event.refused:
                refused[places[entry.index]] = Refusal(entry.code, entry.text)
        if refused:
            _refuse_entries(peer, message, refused)
        else:
            _acknowledge(peer, message, _ACCEPTED)

    def _cancel(self, peer: Peer, message: Fields) -> None:
        member, scope = peer.member, message.values[298]
        if member.role in (EAM, DROP_COPY):
            raise Refusal("not-allowed", f'a member whose role is "{member.role}" has no quotes')
        directory, classes, series = self._exchange.directory, [], []
        if scope in (_FOR_SYMBOLS, _FOR_UNDERLYING):
            for entry in message.groups.get(295) or [message]:
                if scope == _FOR_UNDERLYING:
                    underlyings = [
                        each.values.get(311) or each.values.get(309)
                        for each in entry.groups.get(711) or [entry]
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
    if message.values[35] == "S":
        return [({}, [message])]
    return [(each.values, each.groups.get(295, [])) for each in message.groups.get(296, ())]


def _read_usual_entry(entry: Fields, listed: dict[str, Series]) -> QuoteEntry | None:
    """Nearly all entries are two-sided, and name a series by its compact symbol."""
    entry_id, symbol, bid, bid_size, ask, ask_size, unusual = entry.pick(_ENTRY)
    series = listed.get(symbol)
    if series is None or unusual or not entry_id:
        return None
    try:
        return QuoteEntry(
            entry_id,
            series.symbol,
            read_price(bid),
            read_size(bid_size),
            read_price(ask),
            read_size(ask_size),
        )
    except ValueError:
        return None


def _read_entry(directory: Directory, request: Values, quote_set: Values, values: Values) -> QuoteEntry:
    if 62 in values or 367 in quote_set:
        raise Refusal(
            "rule", "ValidUntilTime (62, 367) is not supported: a quote stands until it is replaced"
        )
    check_instructions(values, all_or_none=False)
    if 38 in values and 134 not in values and 135 not in values:
        raise Refusal("size", "a quote's sizes go in BidSize (134) and OfferSize (135), not OrderQty (38)")
    series = read_series(directory, values, quote_set.get(311, ""))
    bid, bid_size = _read_side(request, values, "Bid", 132, 134, 293)
    ask, ask_size = _read_side(request, values, "Offer", 133, 135, 294)
    return QuoteEntry(values.get(299) or request[117], series, bid, bid_size, ask, ask_size)


def _read_side(
    request: Values, values: Values, name: str, price_tag: int, size_tag: int, default_tag: int
) -> tuple[int, int]:
    size = 0
    if size_tag in values:
        size = size_field(values, size_tag, f"{name}Size")
    elif price_tag in values and default_tag in request:
        size = size_field(request, default_tag, f"Def{name}Size")
    return (price_field(values, price_tag, f"{name}Px"), size) if size else (0, 0)


def _acknowledge(peer: Peer, message: Fields, status: str, details: str = "") -> None:
    values = message.values
    level = int(values.get(301, _EVERY_ANSWER))
    if level == _EVERY_ANSWER or (level == _ONLY_ERRORS and status == _REJECTED):
        peer.send(
            "b", body({117: values.get(117), 297: status}) + _echo(message, peer.version == FIX42) + details
        )


def _echo(message: Fields, fix42: bool) -> str:
    values = message.values
    echoed = body(sayable("b", {tag: values[tag] for tag in _ECHOED if tag in values}, fix42))
    return echoed if fix42 or 453 not in values else echoed + party_group(write_parties(message), {})


def _refuse_quotes(peer: Peer, message: Fields, refusal: Refusal) -> None:
    count = sum(len(entries) for _, entries in _quote_sets(message))
    if count:
        _refuse_entries(peer, message, dict.fromkeys(range(count), refusal))
    else:
        _acknowledge(peer, message, _REJECTED, body({300: CODES[refusal.code].quote, 58: refusal.text}))


def _refuse_entries(peer: Peer, message: Fields, refused: dict[int, Refusal]) -> None:
    sets, place = [], 0
    reasons: dict[str, str] = {}  # each with the first entry that it applies to
    for quote_set, entries in _quote_sets(message):
        listed = []
        for entry in entries:
            refusal = refused.get(place)
            place += 1
            if refusal is not None:
                entry_id = entry.values.get(299) or message.values[117]
                reasons.setdefault(refusal.text, entry_id)
                named = {
                    tag: value for tag, value in entry.values.items() if tag == 55 or tag in INSTRUMENT_TAGS
                }
                instrument = sayable("8", named, peer.version == FIX42)  # the same block as in a report
                listed.append(body({299: entry_id, **instrument, 368: CODES[refusal.code].quote}))
        if listed:
            heading = {
                302: quote_set.get(302, "1"),
                311: quote_set.get(311),
                304: len(listed),
                295: len(listed),
            }
            sets.append(body(heading) + "".join(listed))
    text = "; ".join(f"{entry_id}: {reason}" for reason, entry_id in list(reasons.items())[:_MAX_REASONS])
    summary = {300: CODES[refused[min(refused)].code].quote, 58: text, 296: len(sets)}
    _acknowledge(peer, message, _REJECTED, body(summary) + "".join(sets))
