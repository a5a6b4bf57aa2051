"""Rounding, ties and boundaries, with answers worked out from the rulebook and not from the code."""

from pathlib import Path

import pytest

from exchange.scenario.player import play
from exchange.scenario.virtual import VirtualVenue
from gateway.config.scenarios import load_scenarios

CASES = [
    pytest.param(scenario, id=f"{path.stem}: {scenario.title}")
    for path in sorted(Path(__file__).with_name("boundaries").glob("*.txt"))
    for scenario in load_scenarios(path)
]


@pytest.mark.parametrize("scenario", CASES)
def test_it_plays_as_written(scenario):
    assert play(scenario, VirtualVenue(scenario.listing())) == []
