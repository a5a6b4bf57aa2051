"""The list of series, asked for by x or c.

FIX 4.4 answers x with SecurityLists (y), and c with a SecurityDefinition (d) for each series. FIX 4.2 answers
both with SecurityDefinitions that list the series as related symbols.
"""

from typing import Final

from exchange.series import Series
from exchange.terms import Refusal
from gateway.fix.app.answers import SEND, Answers, Steps
from gateway.fix.app.instruments import find_all, read_symbol, says_option
from gateway.fix.app.reports import Reports
from gateway.fix.dialect.base import Dialect
from gateway.fix.dialect.values import NO_SYMBOL, body, tags_named
from gateway.fix.fields import Fields, Values
from gateway.fix.peer import Peer
from gateway.sequencing.sequencer import Sequencer
from pimex._wire import tags

FRAGMENT_SERIES: Final = 100
# A related symbol has a series' terms under other tags.
_UNDERLYING: Final = {
    tags_named(name)[0]: f"Underlying{name}"
    for name in ("SecurityType", "MaturityMonthYear", "MaturityDay", "PutOrCall", "StrikePrice")
}


class SeriesLists:
    def __init__(self, sequencer: Sequencer, reports: Reports, answers: Answers) -> None:
        self._sequencer = sequencer
        self._reports = reports
        self.handlers = dict.fromkeys("xc", answers.handler(self._answer, self._refuse, public=True))

    def _choose(self, request: Values) -> list[Series]:
        directory = self._sequencer.exchange.directory
        scope = request.get(tags.SecurityListRequestType, "0")
        if scope not in ("0", "1", "4"):
            raise Refusal(
                "rule", "SecurityListRequestType (559) must be 0 (by Symbol), 1 (options) or 4 (all)"
            )
        if request.get(tags.SecurityRequestType) == "2":
            raise Refusal("rule", "SecurityRequestType (321) must be 3 (a list), or 0 or 1 with a Symbol")
        if scope == "4" or request.get(tags.Symbol, NO_SYMBOL) == NO_SYMBOL:
            chosen = list(directory.series.values())
        else:
            chosen = find_all(directory, read_symbol(request))
        if scope == "1":
            chosen = [series for series in chosen if series.contract] if says_option(request) else []
        if not chosen:
            raise Refusal("unknown-series", "no series is listed")
        if unexpired := self._sequencer.exchange.day.unexpired(chosen):
            return unexpired
        which = f"series {chosen[0].symbol}" if len(chosen) == 1 else "every series asked for"
        raise Refusal("unknown-series", f"{which} has expired")

    def _answer(self, peer: Peer, message: Fields) -> Steps:
        request = message.values
        chosen = self._choose(request)
        total = len(chosen)
        for start in range(0, total, FRAGMENT_SERIES):
            part, last = chosen[start : start + FRAGMENT_SERIES], start + FRAGMENT_SERIES >= total
            if not peer.dialect.sends("y"):
                heading = body(SecurityResponseType=4, TotNoRelatedSym=total, NoRelatedSym=len(part))
                entries = [_related_symbol(peer.dialect, series) for series in part]
                self._send(peer, "d", request, heading + "".join(entries))
            elif request[tags.MsgType] == "x":
                heading = body(SecurityRequestResult=0, TotNoRelatedSym=total, LastFragment=last)
                entries = [peer.dialect.instrument(series.instrument) for series in part]
                self._send(peer, "y", request, heading + body(NoRelatedSym=len(part)) + "".join(entries))
            else:
                for number, series in enumerate(part, start + 1):
                    heading = body(SecurityResponseType=1, Text=f"{number} of {total}")
                    self._send(peer, "d", request, heading + peer.dialect.instrument(series.instrument))
            yield SEND * len(part)

    def _refuse(self, peer: Peer, message: Fields, refusal: Refusal) -> None:
        request, unknown = message.values, refusal.code == "unknown-series"
        if peer.dialect.sends("y") and request[tags.MsgType] == "x":
            # A SecurityList has no Text, so its result must say it all: none found, unsupported, or not now.
            result = 2 if unknown else 1 if refusal.code == "rule" else 4
            fields = body(SecurityRequestResult=result, TotNoRelatedSym=0, LastFragment="Y")
            self._send(peer, "y", request, fields)
        else:
            total = 0 if peer.dialect.has("d", tags.TotNoRelatedSym) else None
            fields = body(SecurityResponseType=6 if unknown else 5, TotNoRelatedSym=total, Text=refusal.text)
            self._send(peer, "d", request, fields)

    def _send(self, peer: Peer, msg_type: str, request: Values, fields: str) -> None:
        ids = body(SecurityReqID=request[tags.SecurityReqID], SecurityResponseID=self._reports.next_id())
        peer.send(msg_type, ids + fields)


def _related_symbol(dialect: Dialect, series: Series) -> str:
    terms = dialect.terms(series.contract) if series.contract else {}
    return body(None, UnderlyingSymbol=series.symbol, **{_UNDERLYING[tag]: terms[tag] for tag in terms})
