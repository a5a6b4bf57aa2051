"""The ways that brokers and spreadsheets spell a contract's parts.

01/02/2035 and 1,250 can each be read two ways. A column is written one way throughout, so its other values
may settle which. If they do not, that is an error, never a guess. Readers raise ValueError with the fix.
"""

import re
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Final, Literal, get_args

from exchange.instruments import parse_stem

DateOrder = Literal["mdy", "dmy", "ymd"]

ROOT: Final = re.compile(r"(?=.*[A-Z])[A-Z0-9]([A-Z0-9.]{0,4}[A-Z0-9])?")

_RIGHT: Final = re.compile(r"(c|ce|calls?|p|pe|puts?)( options?)?", re.IGNORECASE)
_BOTH_RIGHTS: Final = re.compile(r"both|(c|calls?) +(p|puts?)|(p|puts?) +(c|calls?)", re.IGNORECASE)
# A root that starts a vendor's own symbol: XYZ 350119C50000, XYZ_011935C50, XYZ|20350119|50.00C
_LEADING_ROOT: Final = re.compile(r"([A-Z0-9.]{1,6})(?:[ _]+[0-9]{6}[CP][0-9.]+|\|[0-9]{8}\|[0-9.]+[CP])")
# Cboe's older tables: year, day, a letter for the month and type, the strike, and perhaps an exchange.
_CBOE_SYMBOL: Final = re.compile(
    r".*\(([A-Z]{1,5}[0-9]?)([0-9]{2})([0-9]{2})([A-X])([0-9]{1,5})(?:\.([0-9]{1,3}))?(?:-\w+)?\)"
)
_SYMBOL_LENGTHS: Final = range(10, 40)  # with room for mistakes and for padding
_LIKE_OSI: Final = re.compile(r"[A-Z0-9.]+ *[0-9]{4,8}[A-Z][0-9.]{2,}", re.IGNORECASE)
_BROKERS_SYMBOL: Final = re.compile(r"[.-](.+[CP])([1-9][0-9]{0,4}|0)(?:\.([0-9]{1,3}))?")
_ORDERS: Final[frozenset[str]] = frozenset(get_args(DateOrder))
_MONTHS: Final = "january february march april may june july august september october november december"
_MONTH_NUMBERS: Final = {
    name[:length]: number for number, name in enumerate(_MONTHS.split(), 1) for length in range(3, 10)
}
_AROUND_DATE: Final = re.compile(
    r"[t ]\d{1,2}:\d\d.*|\(.*\)|\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b|\bof\b|[年月日]"
)
_SPREADSHEET_EPOCH: Final = date(1899, 12, 30)
AROUND_STRIKE: Final = re.compile(r"US\$|USD|[$€£'\u2019\s]")
_STRIKE_FORMS: Final = {
    ".": re.compile(r"\+?([0-9]*|[1-9][0-9]{0,2}(?:,[0-9]{3})+)(?:\.([0-9]*))?"),
    ",": re.compile(r"\+?([0-9]*|[1-9][0-9]{0,2}(?:\.[0-9]{3})+)(?:,([0-9]*))?"),
}
_MAX_STRIKE_MILLS: Final = 99_999_999


def compact_osi(text: str) -> str | None:
    """From a compact or padded symbol in either case, with or without a data vendor's prefix."""
    text = "".join(text.upper().split()).removeprefix("O:")
    if text.startswith((".", "-")):
        # With that prefix, some write the strike in dollars: .XYZ350119C52.5
        short = _BROKERS_SYMBOL.fullmatch(text)
        text = f"{short[1]}{short[2]:0>5}{short[3] or '':0<3}" if short else text.lstrip(".-")
    elif text.endswith(")") and (old := _CBOE_SYMBOL.fullmatch(text[:60])):
        is_put, month = divmod(ord(old[4]) - ord("A"), 12)
        text = f"{old[1]}{old[2]}{month + 1:02d}{old[3]}{'CP'[is_put]}{old[5]:0>5}{old[6] or '':0<3}"
    strike = text[-8:]
    return text if strike.isascii() and strike.isdigit() and parse_stem(text[:-8]) else None


def is_like_osi(text: str) -> bool:
    """Whether it is a symbol, or was meant as one."""
    return len(text) in _SYMBOL_LENGTHS and bool(compact_osi(text) or _LIKE_OSI.fullmatch(text))


def read_rights(text: str) -> str | None:
    """C, P, or CP for a row that stands for both."""
    text = text.strip()
    if _RIGHT.fullmatch(text):
        return text[0].upper()
    return "CP" if _BOTH_RIGHTS.fullmatch(text) else None


@lru_cache(maxsize=4096)
def read_root(text: str) -> str | None:
    text = text.upper()
    root = text.lstrip("$^").replace("/", "")  # $SPX, ^SPX, BRK/B
    if leading := _LEADING_ROOT.fullmatch(root):
        root = leading[1]
    return root if ROOT.fullmatch(root) and text != "N/A" else None


class Dates:
    """Reads one column of expiries. `column` is gone through only if a value is ambiguous."""

    def __init__(self, column: Iterable[str], order: DateOrder | None) -> None:
        self._unseen = _distinct(column)
        self._order = order
        self._orders = frozenset([order]) if order else _ORDERS

    def _learn(self, text: str) -> dict[str, date]:
        readings = _date_readings(text, self._order)
        self._orders = self._orders.intersection(readings) or self._orders
        return readings

    def read(self, text: str) -> date:
        readings = self._learn(text)
        while len(dates := sorted({day for order, day in readings.items() if order in self._orders})) > 1:
            if (other := next(self._unseen, None)) is None:
                break
            self._learn(other)
        if len(dates) == 1:
            return dates[0]
        if dates:
            raise ValueError(
                f'the date "{text}" is ambiguous: {" or ".join(map(str, dates))}; write it like that, or '
                'set date_order = "mdy" or "dmy" for the class'
            )
        if readings:
            order = " or ".join(sorted(self._orders))
            raise ValueError(
                f'the date "{text}" is not in {order} order like the rest; write it as YYYY-MM-DD'
            )
        raise ValueError(f'"{text[:40]}" is not a date from 2000 to 2099; write the expiry as 2035-01-19')


def _distinct(column: Iterable[str]) -> Iterator[str]:
    seen = set()
    for text in column:
        if text not in seen:
            seen.add(text)
            yield text


def is_date(text: str) -> bool:
    return bool(_date_readings(text))


def _date_readings(text: str, stated: DateOrder | None = None) -> dict[str, date]:
    """What it means in each order that fits. A spelling that shows its own order fits them all."""
    if len(text) > 60:
        return {}
    plain = _AROUND_DATE.sub(" ", text.lower()).strip()
    plain = re.sub(r"^([0-9]{6,8})\.0$", r"\1", plain)  # from a column of floats
    if re.fullmatch(r"[3-7][0-9]{4}([.,][0-9]+)?", plain):
        day = _SPREADSHEET_EPOCH + timedelta(int(plain[:5]))
        return _in_any_order(_date("ymd", day.isoformat().split("-")))
    if re.fullmatch(r"[0-9]{6}", plain):  # as in an OSI symbol, unless an order is stated
        pairs = [plain[:2], plain[2:4], plain[4:]]
        return _in_any_order(_date(stated or "ymd", pairs) or _date("ymd", pairs))
    if re.fullmatch(r"[0-9]{8}", plain):
        year_first = [plain[:4], plain[4:6], plain[6:]]
        parts = year_first if _date("ymd", year_first) else [plain[:2], plain[2:4], plain[4:]]
    else:
        parts = re.findall(r"[0-9]+|[^\W0-9_]+", plain)
    if len(parts) != 3:
        return {}
    if len(parts[0]) == 4 and parts[0].isdigit():
        return _in_any_order(_date("ymd", parts))
    if parts[0] in _MONTH_NUMBERS:
        return _in_any_order(_date("mdy", parts))
    if parts[1] in _MONTH_NUMBERS:
        return _in_any_order(_date("dmy", parts) or _date("ymd", parts))
    return {order: found for order in _ORDERS if (found := _date(order, parts))}


def _in_any_order(day: date | None) -> dict[str, date]:
    return dict.fromkeys(_ORDERS, day) if day else {}


def _date(order: str, parts: list[str]) -> date | None:
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    try:
        full_year = int(year) + (2000 if len(year) == 2 else 0)
        found = date(full_year, _MONTH_NUMBERS.get(month) or int(month), int(day))
    except (ValueError, OverflowError):
        return None
    return found if 2000 <= full_year <= 2099 else None


class Strikes:
    """Reads one column of strikes, in thousandths of a dollar.

    `column` is gone through only if a value is ambiguous, and `usual_mark` settles what it does not.
    """

    def __init__(
        self, column: Iterable[str], mark: str | None, usual_mark: str | None = None, scale: int = 1
    ) -> None:
        self._unseen = _distinct(column)
        self._marks = frozenset(mark or _STRIKE_FORMS)
        self._usual_mark = usual_mark
        self._scale = scale

    def _learn(self, text: str) -> dict[str, int]:
        readings = _strike_readings(text)
        self._marks = self._marks.intersection(readings) or self._marks
        return readings

    def read(self, text: str) -> int:
        readings = self._learn(text)
        while len(self._marks) > 1 and len(set(readings.values())) > 1:
            if (other := next(self._unseen, None)) is None:
                self._marks = frozenset(self._usual_mark or self._marks)
                break
            self._learn(other)
        # 52.5 among 47,5 and 50,0 can still mean only one thing.
        values = {mills for mark, mills in readings.items() if mark in self._marks} or set(readings.values())
        if len(values) > 1:
            raise ValueError(f'the strike "{text}" is ambiguous; set decimal_mark = "." or "," for the class')
        if self._scale > 1 and text.isascii() and text.isdigit() and values:
            values = {int(text[:60]) * 1000}  # 00052500 is not scaled twice
        mills, rest = divmod(min(values, default=0), self._scale)
        if rest or not 0 < mills <= _MAX_STRIKE_MILLS:
            unit = f", times {self._scale}" if self._scale > 1 else ""
            fix = ", or set strike_scale for the class" if mills > _MAX_STRIKE_MILLS else ""
            raise ValueError(
                f'"{text[:40]}" is not a strike; use a number from 0.001 to 99999.999{unit}{fix}'
            )
        return mills


def _strike_readings(text: str) -> dict[str, int]:
    """What it means with each decimal mark that fits."""
    plain = AROUND_STRIKE.sub("", text[:60])
    if re.fullmatch(r"0[0-9]{7}", plain):  # as in an OSI symbol
        return dict.fromkeys(_STRIKE_FORMS, int(plain))
    if re.fullmatch(r"[0-9]([.,][0-9]+)?[eE][+-]?0?[0-9]", plain):  # a spreadsheet's scientific format
        number = format(Decimal(plain.replace(",", ".")), "f")
        return dict.fromkeys(_STRIKE_FORMS, mills) if (mills := _strike_readings(number).get(".")) else {}
    if re.fullmatch(r"[0-9]{1,5}[.,][0-9]{3}(0{7}|9{7})[0-9]*", plain):  # a float's error: 52.499999999999996
        return dict.fromkeys(_STRIKE_FORMS, round(Decimal(plain.replace(",", ".")) * 1000))
    readings = {}
    for mark, form in _STRIKE_FORMS.items():
        if (match := form.fullmatch(plain)) and len(fraction := (match[2] or "").rstrip("0")) <= 3:
            readings[mark] = int(re.sub("[.,]", "", match[1]) + fraction.ljust(3, "0"))
    return readings
