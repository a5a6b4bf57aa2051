"""The test's end of `play`: what it asks, the progress bar, and what comes back."""

import json
import sys
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import IO, Any

from pimex._client.records import Refused
from pimex._wire.progress import progress_bar


@dataclass(frozen=True, slots=True, kw_only=True)
class Played:
    """What one call of `play` did. The counts from `rows` on are of the whole file."""

    played: int  # quotes
    finished: bool
    time: datetime  # the market's, now
    rows: int
    quotes: int
    crossed: int
    zero_bid: int
    off_tick: int
    out_of_order: int
    unreadable: int
    first_problem: str  # of the unreadable rows


def until_text(until: datetime | time | timedelta | str | None) -> str | int | None:
    if isinstance(until, timedelta):
        return until // timedelta(microseconds=1) * 1_000
    if isinstance(until, datetime | time):
        return until.isoformat()
    if until is None or isinstance(until, str):
        return until
    raise TypeError(f"until must be a datetime, a time, a timedelta or text such as '09:45', not {until!r}")


def _as_setting(value: object) -> dict[str, str]:
    """In `columns`, a date is every row's value."""
    if not isinstance(value, date):
        raise TypeError(f"columns takes headings, numbers and dates, not {value!r}")
    return {"value": value.isoformat()}


def ask(
    requests: IO[bytes], answers: IO[bytes], request: dict[str, object], name: str, log: Callable[[], str]
) -> Played | None:
    """None if the exchange has started again at the file's time, and must be asked once more."""
    requests.write(json.dumps(request, default=_as_setting).encode() + b"\n")
    requests.flush()
    with progress_bar(name, sys.stderr) as show:
        for line in answers:
            answer: dict[str, Any] = json.loads(line) if line.startswith(b"{") else {}
            if "step" in answer:
                show(answer["step"], answer["done"], answer["total"])
            elif "error" in answer:
                raise Refused(answer["error"])
            elif "restarted" in answer:
                return None
            elif answer:
                return Played(time=datetime.fromisoformat(answer.pop("time")), **answer)
    raise ConnectionError(f"the exchange stopped while playing; its log ends:\n{log()[-2_000:]}")
