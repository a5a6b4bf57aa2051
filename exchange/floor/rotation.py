"""The order in which a specialist opens a class: Phlx Rule 1047."""

from datetime import date
from itertools import groupby

from exchange.commands import SetStatus
from exchange.opening import run_call, start_trading
from exchange.series import Series


def rotate(closed: list[Series], request: SetStatus) -> None:
    """Each round is called series by series, and then trades freely. All of it takes no time."""
    chosen = set(request.rotate)
    rotated = [series for series in closed if not chosen or series.symbol in chosen]
    rotated.sort(key=_expiry, reverse=request.rotation == "reverse")
    together = [series for series in closed if chosen and series.symbol not in chosen]
    if request.rotation == "shotgun":
        rounds = [list(group) for _, group in groupby(rotated, key=_expiry)]
    else:
        rounds = [rotated]
    for each_round in (*rounds, together):
        for series in each_round:
            run_call(series, request.prices.get(series.symbol))
        for series in each_round:
            start_trading(series)


def _expiry(series: Series) -> date:
    return series.instrument.expiry
