"""What an order may ask for beyond its type, price, size and time in force, and which rulebooks take it."""

from typing import Final, Literal

from msgspec import Struct, to_builtins
from msgspec.structs import replace

from exchange.terms import Refusal


class Instructions(Struct, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    """Stored by field name, and only where given: a default must mean "not asked for"."""

    stop_price: int | None = None
    show: int | None = None  # how much of a reserve order is displayed
    iso: bool = False  # an intermarket sweep, which ignores away markets
    post_only: Literal["", "cancel", "reprice"] = ""  # what becomes of it if it is marketable
    all_or_none: bool = False
    expire_date: str = ""  # ISO, of a good-till-date order
    preferred: str = ""  # the quoter that the order is preferenced to
    auto_match: bool = False  # of a cross, at any price unless there is a limit
    auto_match_limit: int | None = None  # implies `auto_match`
    share: int | None = None  # the counter-side's, in percent; 40 if not given
    expose: bool = False  # a spread asks for an auction before it goes to the book
    no_trade_through: bool = False  # a spread's legs keep to the away markets
    reverse: bool = False  # set by the exchange: the spread was put as the reverse of its book's strategy


NONE: Final = Instructions()

_TODAY: Final = ("nasdaq-ise",)
_TODAY_AND_YARDSTICK: Final = ("nasdaq-ise", "price-time")

TAKEN_BY: Final[dict[str, tuple[str, tuple[str, ...]]]] = {
    "stop_price": ("a stop order", _TODAY_AND_YARDSTICK),
    "show": ("a reserve order", _TODAY_AND_YARDSTICK),
    "iso": ("an intermarket sweep (ISO)", _TODAY_AND_YARDSTICK),
    "post_only": ("a post-only order", _TODAY_AND_YARDSTICK),
    "all_or_none": ("an all-or-none order", _TODAY_AND_YARDSTICK),
    "expire_date": ("a good-till-date order", _TODAY_AND_YARDSTICK),
    "gtd": ("a good-till-date order", _TODAY_AND_YARDSTICK),
    "opg": ("an opening-only order", _TODAY_AND_YARDSTICK),
    "preferred": ("a preferenced order", _TODAY),
    "auto_match": ("auto-match", _TODAY),
    "auto_match_limit": ("auto-match", _TODAY),
    "share": ("a chosen share", _TODAY),
    "expose": ("exposure", _TODAY),
    "no_trade_through": ("protection of legs from trading through", _TODAY),
}
"""For each instruction, and each time in force that not all rulebooks take: its name, and those that do."""


def given(instructions: Instructions | None) -> list[str]:
    """The fields that are asked for."""
    return [key for key in to_builtins(instructions or NONE) if key != "reverse"]


def updated(old: Instructions | None, new: Instructions | None) -> Instructions | None:
    """What a replace leaves: it changes only the instructions that it gives."""
    merged = replace(old or NONE, **to_builtins(new or NONE))
    return None if merged == NONE else merged


def check_taken(key: str, rulebook: str) -> None:
    name, rulebooks = TAKEN_BY[key]
    if rulebook not in rulebooks:
        others = " or ".join(f'"{other}"' for other in rulebooks)
        raise Refusal("rule", f'"{rulebook}" rules do not take {name}: it needs {others}')
