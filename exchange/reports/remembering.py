"""Works out the reports' `Memory`, by running every fold that keeps something in it."""

from collections import defaultdict

from exchange.reports.history import History, Scene, fold
from exchange.reports.quoting import Coverage, CoverageTally
from exchange.reports.surveillance import watchers
from exchange.reports.thresholds import Thresholds
from exchange.reports.volumes import VolumeTally


def remember(scene: Scene, history: History) -> None:
    """Between any two events, `scene.memory` is that of all before. The thresholds are the usual ones."""
    tally = CoverageTally(scene, defaultdict(Coverage), lambda _: "")
    for _ in fold(history, scene, VolumeTally(scene), tally.two_sided, tally, *watchers(scene, Thresholds())):
        pass
