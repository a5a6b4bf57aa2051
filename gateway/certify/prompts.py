"""What the desk asks of the engine: in words for a person, and as one line for a program."""

from typing import Final, NamedTuple

from exchange.commands import Cancel, NewOrder, Replace
from exchange.instructions import Instructions, given
from exchange.instruments import parse_legs
from exchange.prices import format_price
from exchange.scenario.player import name_of
from exchange.scenario.steps import Lot
from exchange.terms import DAY

HEADLINE: Final = "Certify"
"""Of the News that carries a prompt's line."""


class Prompt(NamedTuple):
    words: str
    line: str = ""  # none where the engine should know what to do


def for_order(order: NewOrder) -> Prompt:
    name, lot, legs = name_of(order.client_id), Lot(order.price, order.quantity), parse_legs(order.series)
    terms = [order.capacity, *[order.tif] * (order.tif != DAY), *["block"] * order.block]
    terms += _instructions(order.instructions)
    if order.auction is not None:
        terms.append(f"auction={order.auction}")
    what = " ".join(f"{ratio:+}x{series}" for series, ratio in legs) or order.series
    kind = "a spread (35=AB)" if legs else "an order (35=D)"
    return Prompt(
        f'send {kind}, "{name}" from here on: {order.side} {lot} {what}, {", ".join(terms)}',
        f"{'spread' if legs else 'order'} {name} {order.side} {lot} {what} {' '.join(terms)}",
    )


def for_change(change: Cancel | Replace) -> Prompt:
    name = name_of(change.client_id)
    if isinstance(change, Cancel):
        return Prompt(f'cancel "{name}" (35=F)', f"cancel {name}")
    terms = " ".join([str(Lot(change.price, change.quantity)), *_instructions(change.instructions)])
    return Prompt(f'replace "{name}" (35=G): {terms}, counting what has filled', f"replace {name} {terms}")


def for_quotes(bid: Lot, ask: Lot, series: list[str], mass: bool) -> Prompt:
    kind = "one mass quote (35=i)" if mass else "a quote (35=S or 35=i)"
    return Prompt(
        f"send {kind}: bid {bid}, offer {ask} in {', '.join(series)}", f"quote {bid} {ask} {' '.join(series)}"
    )


def _instructions(asked: Instructions | None) -> list[str]:
    values = {key: getattr(asked, key) for key in given(asked)}
    if "stop_price" in values:
        values["stop_price"] = format_price(values["stop_price"])
    return [key if value is True else f"{key}={value}" for key, value in values.items()]
