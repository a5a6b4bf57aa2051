"""The list of series, asked for by x or c.

FIX 4.4 answers x with SecurityLists (y), and c with a SecurityDefinition (d) for each series. FIX 4.2 answers
both with SecurityDefinitions that list the series as related symbols.
"""

from typing import Final

from exchange.instruments import parse_osi
from exchange.terms import Refusal
from gateway.fix.app.answers import SEND, Answers, Steps
from gateway.fix.app.instruments import find_all, read_symbol, strike_text, terms
from gateway.fix.app.reports import Reports
from gateway.fix.app.values import NO_SYMBOL, body
from gateway.fix.fields import Fields, Values
from gateway.fix.peer import FIX42, Peer
from gateway.sequencing.sequencer import Sequencer

FRAGMENT_SERIES: Final = 100


class SeriesLists:
    def __init__(self, sequencer: Sequencer, reports: Reports, answers: Answers) -> None:
        self._sequencer = sequencer
        self._reports = reports
        self.handlers = dict.fromkeys("xc", answers.handler(self._answer, self._refuse))

    def _choose(self, request: Values) -> list[str]:
        directory = self._sequencer.exchange.directory
        if request.get(559, "0") not in ("0", "1", "4"):
            raise Refusal(
                "rule", "SecurityListRequestType (559) must be 0 (by Symbol), 1 (options) or 4 (all)"
            )
        if request.get(321) == "2":
            raise Refusal("rule", "SecurityRequestType (321) must be 3 (a list), or 0 or 1 with a Symbol")
        if request.get(559) == "4" or request.get(55, NO_SYMBOL) == NO_SYMBOL:
            symbols = list(directory.series)
        else:
            symbols = [series.symbol for series in find_all(directory, read_symbol(request))]
        if request.get(559) == "1":
            wants_options = request.get(167) == "OPT" or request.get(461, "").startswith("O")
            symbols = [symbol for symbol in symbols if wants_options and parse_osi(symbol)]
        if not symbols:
            raise Refusal("unknown-series", "no series is listed")
        return symbols

    def _answer(self, peer: Peer, message: Fields) -> Steps:
        request = message.values
        symbols = self._choose(request)
        total = len(symbols)
        for start in range(0, total, FRAGMENT_SERIES):
            part, last = symbols[start : start + FRAGMENT_SERIES], start + FRAGMENT_SERIES >= total
            if peer.version == FIX42:
                heading = self._heading(request, {323: 4, 393: total, 146: len(part)})
                peer.send("d", heading + "".join(map(_related_symbol, part)))
            elif request[35] == "x":
                heading = self._heading(
                    request, {560: 0, 393: total, 893: "Y" if last else "N", 146: len(part)}
                )
                peer.send("y", heading + "".join(map(_instrument, part)))
            else:
                for number, symbol in enumerate(part, start + 1):
                    heading = self._heading(request, {323: 1, 58: f"{number} of {total}"})
                    peer.send("d", heading + _instrument(symbol))
            yield SEND * len(part)

    def _refuse(self, peer: Peer, message: Fields, refusal: Refusal) -> None:
        request, unknown = message.values, refusal.code == "unknown-series"
        if peer.version != FIX42 and request[35] == "x":
            # A SecurityList has no Text, so its result must say it all: none found, unsupported, or not now.
            result = 2 if unknown else 1 if refusal.code == "rule" else 4
            peer.send("y", self._heading(request, {560: result, 393: 0, 893: "Y"}))
        else:
            total = 0 if peer.version == FIX42 else None
            peer.send("d", self._heading(request, {323: 6 if unknown else 5, 393: total, 58: refusal.text}))

    def _heading(self, request: Values, fields: dict[int, object]) -> str:
        return body({320: request[320], 322: self._reports.next_id(), **fields})


def _instrument(symbol: str) -> str:
    return f"55={symbol}\N{SOH}{terms(symbol, fix42=False)}"


def _related_symbol(symbol: str) -> str:
    contract = parse_osi(symbol)
    if contract is None:
        return body({311: symbol})
    expiry, call = contract.expiry, int(contract.right == "C")
    return body(
        {
            311: symbol,
            310: "OPT",
            313: f"{expiry:%Y%m}",
            314: expiry.day,
            315: call,
            316: strike_text(contract),
        }
    )
