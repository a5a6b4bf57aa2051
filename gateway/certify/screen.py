"""The live checklist. It only adds lines, so it reads the same in a terminal and in a CI log."""

from collections import Counter, deque
from typing import Final, TextIO

import typer
from structlog.typing import EventDict

from gateway.certify.results import Result
from gateway.reports.formats import printable

MAX_WARNINGS: Final = 5


class Screen:
    def __init__(self, total: int, file: TextIO | None = None) -> None:
        self._total = total
        self._file = file
        self.warnings: deque[str] = deque(maxlen=MAX_WARNINGS)  # the exchange's, during this check

    def keep_warning(self, _: object, __: str, event: EventDict) -> EventDict:
        """A processor for the log, which alone says why a Logon was refused or a message was garbled."""
        self.warnings.append(f"log    {event['event']}: {event.get('why', '')}")
        return event

    def ready(self, name: str, address: str) -> None:
        self._say(f"pimex ready fix={address}\n{name}: {self._total} check{'s' * (self._total != 1)}")

    def begin(self, number: int, title: str) -> None:
        self.warnings.clear()
        self._say(typer.style(f"[{number}/{self._total}] {title}", bold=True))

    def prompt(self, words: str) -> None:
        self._say(f"    {typer.style('next:', fg='cyan')} {printable(words)}")

    def end(self, result: Result) -> None:
        if result.outcome == "passed":
            self._say(typer.style("    PASS", fg="green"))
            return
        self._say(f"    {typer.style('FAIL', fg='red', bold=True)} {printable(result.problem)}")
        for text in filter(None, (result.where and f"at {result.where}", *result.messages)):
            self._say(f"      {printable(text)}")

    def summary(self, results: list[Result]) -> None:
        self._say("")
        for result in results:
            if result.outcome != "passed":
                self._say(f"{result.outcome}: {result.title}")
        counts = Counter(result.outcome for result in results)
        rest = "".join(f", {counts[each]} {each}" for each in ("failed", "not run") if counts[each])
        self._say(f"{counts['passed']} of {self._total} passed{rest}")

    def _say(self, text: str) -> None:
        typer.echo(text, self._file)
