"""Whether a column of strikes is in dollars or, as some vendors keep it, in thousandths of one."""

import re
from collections.abc import Iterable
from decimal import Decimal
from statistics import median_low
from typing import Final

from gateway.config.chains.spellings import AROUND_STRIKE

_WHOLE: Final = re.compile(r"([1-9][0-9]{2,11})(\.0+)?")
# Their strikes really are thousands of dollars.
_INDEXES: Final = frozenset({"SPX", "SPXW", "NDX", "NDXP", "RUT", "RUTW", "RUI", "OEX", "XEO", "MXEA"})
_OPTIONMETRICS: Final = frozenset({"exdate", "cp_flag", "strike_price"})
_MAX_DOLLARS: Final = 99_999


def stated_scale(heading: str) -> int | None:
    """As in "Strike (x1000)"."""
    if re.search(r"[x*] ?1,?000(?![,0-9])|mills|thousandths", heading, re.IGNORECASE):
        return 1000
    return 100 if "cents" in heading.lower() else None


def whole_strikes(column: Iterable[str], grouped: bool) -> dict[int, str]:
    """Each strike with its spelling, if all are whole numbers of 500 or more. Otherwise empty.

    With `grouped`, a comma marks thousands.
    """
    strikes = {}
    for text in column:
        whole = _WHOLE.fullmatch(AROUND_STRIKE.sub("", text.replace(",", "") if grouped else text))
        if whole is None or int(whole[1]) < 500:
            return {}
        strikes[int(whole[1])] = text
    return strikes


def find_scale(strikes: dict[int, str], header: list[str], root: str | None, spot: Decimal | None) -> int:
    """What the strikes were multiplied by. Raises ValueError if they look scaled and nothing settles it."""
    if not strikes:
        return 1
    middle, most = median_low(strikes), max(strikes)
    if spot:
        if middle < 30 * spot:
            return 1
        if 250 * spot <= middle <= 4_000 * spot:
            return 1000
    elif root in _INDEXES and most <= _MAX_DOLLARS:
        return 1
    else:
        # In thousandths, strikes go by 250 or more, but for adjusted series. An index's go by 5, 25 or 100.
        coarse = 2 * sum(strike % 250 == 0 for strike in strikes) > len(strikes)
        if (coarse or most > _MAX_DOLLARS) and _OPTIONMETRICS.issubset(map(str.lower, header)):
            return 1000
        large = most >= (2_500 if len(strikes) > 1 else 10_000)
        as_money = not strikes[middle].removesuffix(".0").isdigit()  # 5000.00, $5000 or 5,000
        if middle <= _MAX_DOLLARS and (as_money or not (coarse and large)):
            return 1
    raise ValueError(
        f"a strike such as {middle} may be in dollars, or in thousandths and so {Decimal(middle) / 1000}; "
        "set strike_scale = 1 or 1000 for the class"
    )
