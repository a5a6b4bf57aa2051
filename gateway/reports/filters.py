"""The reports' filters as users type them, and a warning for a name that the journal never listed."""

import re
from collections.abc import Iterator
from datetime import date

from exchange.events import Configured
from exchange.instruments import parse_osi
from exchange.reports.history import History, Selection
from exchange.reports.memory import Memory
from exchange.spelling import suggest
from gateway.base.errors import UserError


def read_selection(
    month: str | None,
    classes: list[str] | None,
    members: list[str] | None,
    series: list[str] | None = None,
    day: str | None = None,
) -> Selection:
    if month is not None and not re.fullmatch(r"[0-9]{4}-(0[1-9]|1[0-2])", month):
        raise UserError(f"--month {month[:40]!r} is not a month such as 2030-01")
    if day is not None:
        try:
            day = date.fromisoformat(day).isoformat()
        except ValueError:
            raise UserError(f"--date {day[:40]!r} is not a date such as 2030-01-31") from None
        if not day.startswith(month or ""):
            raise UserError(f"--date {day} is not in --month {month}; give only one of them")
    symbols = (contract.symbol if (contract := parse_osi(text)) else text for text in series or ())
    return Selection(
        month or "", frozenset(classes or ()), frozenset(members or ()), frozenset(symbols), day or ""
    )


class ListedNames:
    """All that the journals have ever listed, so that a mistyped filter does not pass for a quiet market."""

    def __init__(self) -> None:
        self._seen = Memory()
        self._unfinished = 0

    def watch(self, history: History) -> History:
        self._unfinished += 1
        return self._watched(history)

    def unknown(self, selection: Selection) -> Iterator[str]:
        """A warning for each name that was never listed; none unless every history was read to its end."""
        if self._unfinished or not self._seen.ever_listed:
            return
        when = f" up to {selection.period}" if selection.period else ""
        for kind, asked in (
            ("class", selection.classes),
            ("member", selection.members),
            ("series", selection.series),
        ):
            listed = self._seen.ever_listed.get(kind, set())
            for name in sorted(asked - listed):
                yield f"the journal has no {kind} {name[:40]}{when}; {suggest(name, sorted(listed))}"

    def _watched(self, history: History) -> History:
        for event in history:
            if type(event) is Configured:
                self._seen.note_names(event.listing)
            elif type(event) is Memory:
                for kind, names in event.ever_listed.items():
                    self._seen.ever_listed.setdefault(kind, set()).update(names)
            yield event
        self._unfinished -= 1
