"""What an order may ask for beyond its type, price, size and time in force, and which rulebooks take it."""

from typing import Final

from msgspec import Struct, to_builtins

from exchange.terms import Refusal


class Instructions(Struct, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    """Stored by field name, and only where given: a default must mean "not asked for"."""

    stop_price: int | None = None


TAKEN_BY: Final[dict[str, tuple[str, ...]]] = {"stop_price": ()}


def check_taken(instructions: Instructions, rulebook: str) -> None:
    for name in to_builtins(instructions):
        if rulebook not in TAKEN_BY[name]:
            others = " or ".join(f'"{other}"' for other in TAKEN_BY[name])
            hint = f": it needs {others}" if others else ""
            raise Refusal("rule", f'"{rulebook}" rules do not take {name}{hint}')
