"""Scenario files on disk."""

from pathlib import Path

from exchange.scenario.grammar import GRAMMAR
from exchange.scenario.parser import Grammar, Malformed, parse
from exchange.scenario.steps import Scenario
from gateway.base.errors import UserError
from gateway.config.text import read_text


def load_scenarios(path: Path, grammar: Grammar = GRAMMAR) -> list[Scenario]:
    try:
        return parse(read_text(path, windows=True), grammar)
    except Malformed as error:
        raise UserError(f"{path}:{error.line}: {error.problem}") from None
