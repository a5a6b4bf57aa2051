"""The limits at which the conduct alerts fire."""

from typing import NamedTuple


class Thresholds(NamedTuple):
    """Rule 717 fixes the first. The rules leave the others open, so the defaults are ours."""

    exposure_ms: int = 30_000
    run_length: int = 3
    run_gap_ms: int = 60_000
    lookback_ms: int = 30_000
