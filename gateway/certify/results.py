"""How a check ended."""

from typing import Literal, NamedTuple


class Failed(Exception):
    """The check has failed, and the text says how."""


class TimedOut(Failed):
    """The engine never did what was awaited, so the run ends."""


class Result(NamedTuple):
    title: str
    outcome: Literal["passed", "failed", "not run"]
    seconds: float = 0.0
    problem: str = ""
    where: str = ""  # the list's file, line and step
    messages: tuple[str, ...] = ()  # of a failed check
