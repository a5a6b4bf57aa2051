"""What the steps of one check share."""

from collections.abc import Callable

from exchange.scenario.player import Player
from exchange.scenario.steps import Lot, Scenario
from gateway.certify.line import Line
from gateway.certify.prompts import HEADLINE, Prompt
from gateway.certify.stage import Stage
from gateway.fix.app.broadcasts import news


class Check:
    def __init__(self, scenario: Scenario, line: Line, stage: Stage, show: Callable[[str], None]) -> None:
        self.scenario = scenario
        self.line = line
        self.stage = stage
        self.player = Player(scenario, stage)
        self.owners: dict[str, str] = {}  # by an order's name, the scenario's member
        self.quotes: dict[str, tuple[Lot, Lot]] = {}  # what the engine was last asked for, by series
        self.answered: set[int] = set()  # auctions in which it may go on responding as it likes
        self.first_seq = line.session.store.next_in  # of the engine's messages in this check
        self.resets = line.session.store.resets  # when the line was last dropped
        self._show = show

    def ask(self, prompt: Prompt) -> None:
        if prompt.words:
            self._show(prompt.words)
        if prompt.line:
            self.line.session.send("B", news(self.line.sequencer.clock.now(), HEADLINE, prompt.line))
