"""From the text of a scenario file to its scenarios. All of a file is checked before any of it is played."""

import re
from collections.abc import Callable, Mapping
from typing import Final

from exchange.rulebooks.catalogue import RULEBOOKS
from exchange.scenario import steps
from exchange.scenario.grammar import GRAMMAR, Unacceptable, Words
from exchange.scenario.steps import QUOTE_SIDES, Scenario, Step
from exchange.spelling import suggest

MAX_LINE_LENGTH: Final = 10_000

_COMMENT: Final = re.compile(r"#.*")
# Joiners and tags that build emoji and some scripts, and emoji newer than this Python's tables.
_TITLE_MARKS: Final = re.compile("[\xad\u200c-\u200f\U0001f000-\U0001faff\U000e0020-\U000e007f]")
_MAY_BE_NET: Final = ("respond", "replace", "filled")

Grammar = Mapping[str, tuple[str, Callable[[Words], steps.Action | steps.Expectation | steps.Added]]]
"""By a step's first word: an example of the rest, and what reads it."""


class Malformed(Exception):
    def __init__(self, line: int, problem: str) -> None:
        super().__init__(f"line {line}: {problem}")
        self.line = line
        self.problem = problem


def parse(text: str, grammar: Grammar = GRAMMAR) -> list[Scenario]:
    scenarios: list[Scenario] = []
    names: set[str] = set()
    has_spread = False
    for number, whole in enumerate(text.split("\n"), 1):
        line = " ".join(_COMMENT.sub("", whole).split())
        if not line:
            continue
        try:
            if len(line) > MAX_LINE_LENGTH:
                raise ValueError(f"the line is over the limit of {MAX_LINE_LENGTH} characters")
            words = Words(line)
            words.net = has_spread and line.lower().removeprefix("refused ").startswith(_MAY_BE_NET)
            is_title = words.skip("scenario")
            if not (_TITLE_MARKS.sub("", line) if is_title else line).isprintable():
                raise ValueError("the line has an invisible or control character; retype it")
            if is_title:
                scenarios.append(Scenario(line.partition(" ")[2] or "untitled", number))
                names, has_spread = set(QUOTE_SIDES), False
            elif not scenarios:
                raise ValueError("a step comes before the first scenario; start with: scenario TITLE")
            elif words.skip("rules"):
                _set_rules(scenarios[-1], words)
            else:
                _add(scenarios[-1], _step(number, line, words, names, grammar))
                has_spread = has_spread or words.net
        except ValueError as error:
            raise Malformed(number, str(error)) from None
    if not scenarios:
        raise Malformed(1, "there is no scenario; start one with: scenario TITLE")
    return scenarios


def _set_rules(scenario: Scenario, words: Words) -> None:
    if scenario.steps:
        raise ValueError("rules cannot change once a scenario is under way; move this line to its top")
    scenario.rules = words.choice("rules", RULEBOOKS)
    words.finish()


def _add(scenario: Scenario, step: Step) -> None:
    if isinstance(step.does, steps.Set) and not scenario.steps and not step.refused:
        scenario.settings[step.does.setting] = step.does.value
    else:
        scenario.steps.append(step)


def _step(number: int, line: str, words: Words, names: set[str], grammar: Grammar) -> Step:
    refused = words.skip("refused")
    keyword = words.choice("step", ("scenario", "rules", "refused", *grammar))
    if keyword not in grammar:
        raise ValueError(f"{keyword} is not a step that can be refused")
    example, read = grammar[keyword]
    try:
        does = read(words)
        words.finish()
    except Unacceptable as error:
        if not refused:
            raise
        does = steps.Impossible(str(error))
        if keyword in ("order", "cross", "block", "respond", "spread", "spread-cross"):
            names.add(line.split()[2])
    except ValueError as error:
        raise ValueError(f"{error} (the form is: {f'{keyword} {example}'.strip()})") from None
    if refused and isinstance(does, steps.Wait | steps.Choose | steps.Expectation | steps.Added):
        raise ValueError(f"{keyword} is not a step that can be refused")
    _check_names(does, refused, names)
    return Step(number, line, does, refused)


def _check_names(
    does: steps.Action | steps.Expectation | steps.Added, refused: bool, names: set[str]
) -> None:
    """A misspelt id must not pass as an order that was filled with nothing."""
    match does:
        case steps.Enter() | steps.Cross() | steps.Respond():
            if does.name in QUOTE_SIDES:
                raise ValueError(f"{does.name} names a quote; give the order another id")
            if isinstance(does, steps.Respond) and does.to is not None and does.to not in names:
                raise ValueError(
                    f"no earlier cross or block order of this scenario has the id {does.to[:40]!r}"
                )
            names.add(does.name)
            if isinstance(does, steps.Cross):
                names.add(does.contra)
        case steps.Replace() | steps.Cancel() if does.name in QUOTE_SIDES:
            raise ValueError(f"{does.name} names a quote; change or withdraw one with a quote step")
        case steps.Replace() | steps.Cancel() | steps.Filled() | steps.Cancelled():
            if not refused:
                _check_known(does.name, names)
        case steps.Added():
            if does.needs:
                _check_known(does.needs, names)
            if does.gives:
                names.add(does.gives)


def _check_known(name: str, names: set[str]) -> None:
    if name not in names:
        raise ValueError(
            f"no earlier step of this scenario has the id {name[:40]!r}; "
            + suggest(name, sorted(names, key=lambda name: (name in QUOTE_SIDES, name)))
        )
