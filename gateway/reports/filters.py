"""The reports' filters as users type them, and a warning for a name that the journal never listed."""

import re
from collections.abc import Iterator

from exchange.events import Configured
from exchange.instruments import parse_osi
from exchange.reports.history import History, Selection
from exchange.spelling import suggest
from gateway.base.errors import UserError


def read_selection(
    month: str | None, classes: list[str] | None, members: list[str] | None, series: list[str] | None = None
) -> Selection:
    if month is not None and not re.fullmatch(r"[0-9]{4}-(0[1-9]|1[0-2])", month):
        raise UserError(f"--month {month[:40]!r} is not a month such as 2030-01")
    symbols = (contract.symbol if (contract := parse_osi(text)) else text for text in series or ())
    return Selection(month or "", frozenset(classes or ()), frozenset(members or ()), frozenset(symbols))


class ListedNames:
    """All that the journals have ever listed, so that a mistyped filter does not pass for a quiet market."""

    def __init__(self) -> None:
        self._classes: set[str] = set()
        self._members: set[str] = set()
        self._series: set[str] = set()
        self._unfinished = 0

    def watch(self, history: History) -> History:
        self._unfinished += 1
        return self._watched(history)

    def unknown(self, selection: Selection) -> Iterator[str]:
        """A warning for each name that was never listed; none unless every history was read to its end."""
        for kind, asked, listed in (
            ("class", selection.classes, self._classes),
            ("member", selection.members, self._members),
            ("series", selection.series, self._series),
        ):
            for name in () if self._unfinished else sorted(asked - listed):
                yield f"the journal has no {kind} {name[:40]}; {suggest(name, sorted(listed))}"

    def _watched(self, history: History) -> History:
        for event in history:
            if type(event) is Configured:
                self._members.update(member.id for member in event.listing.members)
                for listed in event.listing.classes:
                    self._classes.add(listed.symbol)
                    self._series.update(listed.series)
            yield event
        self._unfinished -= 1
