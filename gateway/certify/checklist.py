"""A checklist: a scenario file in which each scenario is a check, and the engine plays one member."""

from pathlib import Path
from typing import Final, NamedTuple

from exchange.scenario import steps
from exchange.scenario.steps import Scenario, Step
from exchange.spelling import suggest
from gateway.base.errors import UserError
from gateway.certify.grammar import CHECKLIST_GRAMMAR, DeskStep
from gateway.config.scenarios import load_scenarios

BUILT_IN: Final = ("session", "router", "quoter", "responder")

_FOLDER: Final = Path(__file__).with_name("lists")


class Checklist(NamedTuple):
    name: str
    path: Path
    part: str  # the scenario's member that the engine plays
    checks: list[Scenario]

    def letters(self) -> list[str]:
        return sorted({letter for check in self.checks for letter in check.letters()})

    def needs_broadcasts(self) -> bool:
        return any(_is(step, "answer") for check in self.checks for step in check.steps)

    def needs_quoter(self) -> bool:
        return any(
            _is(step, "mass-quote") or (isinstance(step.does, steps.Quote) and step.does.member == self.part)
            for check in self.checks
            for step in check.steps
        )


def find(name: str) -> Path:
    """A built-in list by its name, or else a file."""
    if name.lower() in BUILT_IN:
        return _FOLDER / f"{name.lower()}.txt"
    if not Path(name).exists():
        raise UserError(f"{name[:200]!r} is neither a file nor a built-in list; {suggest(name, BUILT_IN)}")
    return Path(name)


def load(path: Path) -> Checklist:
    checks = load_scenarios(path, CHECKLIST_GRAMMAR)
    first = checks[0].steps[0].does if checks[0].steps else None
    if not (isinstance(first, DeskStep) and first.keyword == "engine"):
        problem = "the first step must say whom the engine plays, such as: engine EAM1"
        raise UserError(f"{path}:{checks[0].line}: {problem}")
    del checks[0].steps[0]
    for check in checks:
        for step in check.steps:
            if _is(step, "engine"):
                raise UserError(f"{path}:{step.line}: the engine plays one member, named in the first step")
            if isinstance(step.does, steps.Cross) and step.does.member == first.member:
                raise UserError(f"{path}:{step.line}: the engine cannot be asked for a cross")
    return Checklist(path.stem, path, first.member, checks)


def _is(step: Step, keyword: str) -> bool:
    return isinstance(step.does, DeskStep) and step.does.keyword == keyword
