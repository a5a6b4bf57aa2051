"""Compares fairly on a machine whose speed varies: all subjects start, then run short trials in turn."""

import gc
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from statistics import median
from typing import NamedTuple

ROUNDS = 6

Trial = Callable[[], float]
Subject = Callable[[], AbstractContextManager[Trial]]


class Figures(NamedTuple):
    """One subject's result in each round."""

    rounds: list[float]

    @property
    def median(self) -> float:
        return median(self.rounds)

    def against(self, other: "Figures") -> float:
        """The median ratio within a round, where both met much the same machine."""
        return median(ours / theirs for ours, theirs in zip(self.rounds, other.rounds, strict=True))


def side_by_side(runs: int, *subjects: Subject) -> list[Figures]:
    """Each run sets the subjects up afresh. Who goes first changes with each round."""
    figures = [Figures([]) for _ in subjects]
    for _ in range(runs):
        with ExitStack() as stack:
            trials = [stack.enter_context(subject()) for subject in subjects]
            for first in range(ROUNDS):
                for at in range(first, first + len(trials)):
                    figures[at % len(trials)].rounds.append(trials[at % len(trials)]())
        gc.collect()
    return figures
