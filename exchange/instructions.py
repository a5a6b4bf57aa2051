"""What an order may ask for beyond its type, price, size and time in force, and which rulebooks take it."""

from typing import Final

from msgspec import Struct, to_builtins

from exchange.terms import Refusal


class Instructions(Struct, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    """Stored by field name, and only where given: a default must mean "not asked for"."""

    stop_price: int | None = None
    iso: bool = False  # an intermarket sweep, which ignores away markets
    auto_match: bool = False  # of a cross, at any price unless there is a limit
    auto_match_limit: int | None = None  # implies `auto_match`
    share: int | None = None  # the counter-side's, in percent; 40 if not given


TAKEN_BY: Final[dict[str, tuple[str, ...]]] = {
    "stop_price": (),
    **dict.fromkeys(("iso", "auto_match", "auto_match_limit", "share"), ("nasdaq-ise",)),
}


def check_taken(instructions: Instructions, rulebook: str) -> None:
    for name in to_builtins(instructions):
        if rulebook not in TAKEN_BY[name]:
            others = " or ".join(f'"{other}"' for other in TAKEN_BY[name])
            hint = f": it needs {others}" if others else ""
            raise Refusal("rule", f'"{rulebook}" rules do not take {name}{hint}')
