"""Comparing on a machine whose speed wanders: all subjects stand ready, and take short turns."""

import gc
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from statistics import median
from typing import NamedTuple

ROUNDS = 6

Turn = Callable[[], float]
Subject = Callable[[], AbstractContextManager[Turn]]


class Figures(NamedTuple):
    """One subject's, a round at a time."""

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
            turns = [stack.enter_context(subject()) for subject in subjects]
            for first in range(ROUNDS):
                for at in range(first, first + len(turns)):
                    figures[at % len(turns)].rounds.append(turns[at % len(turns)]())
        gc.collect()
    return figures
