"""The steps in which the engine trades or quotes, or is traded upon.

What an engine believes cannot be seen, so `flatten` and `cancel-working` make it act on its beliefs.
"""

from typing import Final

from msgspec.structs import replace

from exchange import commands
from exchange import events as ev
from exchange.commands import Cancel, NewOrder, Quotes, Replace
from exchange.instructions import NONE, given
from exchange.instruments import parse_legs
from exchange.order import Order
from exchange.scenario import participants, steps
from exchange.scenario.player import name_of
from exchange.scenario.steps import Lot, Step
from exchange.spreads.terms import own_terms
from exchange.terms import BUY, CUSTOMER, EAM, MM, OPPOSITE, SELL
from gateway.certify import prompts
from gateway.certify.check import Check
from gateway.certify.grammar import DeskStep
from gateway.certify.line import CHANGES, NEW, QUOTES, Request
from gateway.certify.prompts import Prompt
from gateway.certify.results import Failed
from pimex._wire import tags

_KINDS: Final = {
    "D": "an order",
    "AB": "a spread",
    "F": "a cancel",
    "G": "a replace",
    "AC": "a spread's replace",
    "i": "a mass quote",
    "S": "a quote",
    "Z": "a quote cancel",
    "q": "a mass cancel",
    "s": "a cross",
    "As": "a spread's cross",
}


async def play(check: Check, step: Step) -> None:
    """A scenario's own step, where its member is the engine."""
    command = check.player.command(step)
    if isinstance(command, Quotes):
        assert isinstance(step.does, steps.Quote)
        refusal = await _quote(check, step.does.bid, step.does.ask, [check.player.series], mass=False)
    else:
        assert isinstance(command, NewOrder | Cancel | Replace)
        request = await (_order(check, command) if isinstance(command, NewOrder) else _change(check, command))
        check.stage.bind(command.client_id, request.values[tags.ClOrdID])
        if isinstance(command, Cancel) and request.refusal is None and request.target:
            check.stage.bind(command.original_id, request.target.client_id)
        refusal = request.refusal
    if failure := check.player.conclude(step, command, refusal).failure:
        raise Failed(failure)


def check_nothing_more(check: Check) -> None:
    if request := _take(check):
        refused = f", which was refused: {request.refusal}" if request.refusal else ""
        raise Failed(f"it sent {_describe(request)} that was not called for{refused}")


def _take(check: Check, *wanted: str) -> Request | None:
    """The next request, passing over those that the engine is free to send and that are not `wanted`."""
    while check.line.requests:
        request = check.line.requests.popleft()
        if request.order is not None:
            free = request.order.auction in check.answered
        else:
            about_response = request.target is not None and request.target.auction in check.answered
            free = request.type not in wanted and (request.type in QUOTES or about_response)
        if request.refusal or not free:
            return request
    return None


async def _next(check: Check, awaited: str, *types: str) -> Request:
    request = None
    while request is None:
        await check.line.until(lambda: check.line.requests, awaited)
        request = _take(check, *types)
    if request.type not in types:
        raise Failed(f"it sent {_describe(request)}, while the desk waited for {awaited}")
    return request


def _describe(request: Request) -> str:
    return f"{_KINDS[request.type]} (message {request.values[tags.MsgSeqNum]})"


def _new_order(request: Request) -> NewOrder:
    if request.order is None:
        raise Failed(f"it was refused: {request.refusal}")
    return request.order


def _require(what: str, sent: object, wanted: object) -> None:
    if sent != wanted:
        raise Failed(f"its {what} was {sent}, not {wanted}")


# Orders


async def _order(check: Check, wanted: NewOrder) -> Request:
    if check.stage.cast.engine.role != EAM:
        wanted = replace(wanted, capacity=MM)
    if wanted.instructions and (preferred := wanted.instructions.preferred):
        asked = replace(wanted.instructions, preferred=check.stage.cast.id_of(preferred))
        wanted = replace(wanted, instructions=asked)
    check.ask(prompts.for_order(wanted))
    request = await _next(check, f'order "{name_of(wanted.client_id)}"', *NEW)
    sent = _new_order(request)
    if parse_legs(wanted.series):
        (legs, lot), (wanted_legs, wanted_lot) = _as_bought(sent), _as_bought(wanted)
        _require("strategy", legs, wanted_legs)
        _require("size and net price", lot, wanted_lot)
    else:
        _require("series", sent.series, wanted.series)
        _require("side", sent.side, wanted.side)
        _require("size and price", Lot(sent.price, sent.quantity), Lot(wanted.price, wanted.quantity))
    _require("time in force", sent.tif, wanted.tif)
    _require("capacity", sent.capacity, wanted.capacity)
    _require("auction id (9370)", sent.auction or "missing", wanted.auction or "missing")
    _require("block flag (9373)", sent.block, wanted.block)
    for key in dict.fromkeys(given(wanted.instructions) + given(sent.instructions)):
        _require(key, getattr(sent.instructions or NONE, key), getattr(wanted.instructions or NONE, key))
    return request


def _as_bought(order: NewOrder) -> tuple[str, Lot]:
    """Selling a strategy is buying its reverse, and its legs may come in any order."""
    sign = 1 if order.side == BUY else -1
    legs = " ".join(f"{sign * ratio:+}x{series}" for series, ratio in sorted(parse_legs(order.series)))
    return legs or order.series, Lot(order.price and sign * order.price, order.quantity)


async def _change(check: Check, wanted: Cancel | Replace) -> Request:
    name, is_cancel = name_of(wanted.client_id), isinstance(wanted, Cancel)
    order = check.stage.order(wanted.member, wanted.original_id)
    check.ask(prompts.for_change(wanted))
    awaited = f'the {"cancel" if is_cancel else "replace"} of "{name}"'
    request = await _next(check, awaited, *(CHANGES[:1] if is_cancel else CHANGES[1:]))
    if order is not None and (request.target is None or request.target.id != order.id):
        raise Failed(f'it named {_named(request)}, but "{name}" has ClOrdID {order.client_id}')
    replaced = [own_terms(each.order) for each in request.events if isinstance(each, ev.Replaced)]
    if isinstance(wanted, Replace) and replaced:
        now = replaced[0]
        total = max(wanted.quantity, now.quantity - now.leaves)  # never below what has traded
        _require("total size and price", Lot(now.limit, now.quantity), Lot(wanted.price, total))
        for key in given(wanted.instructions):
            _require(key, getattr(now.instructions or NONE, key), getattr(wanted.instructions, key))
    return request


def _named(request: Request) -> str:
    original = request.values.get(tags.OrigClOrdID)
    return f"ClOrdID {original}" if original else f"OrderID {request.values.get(tags.OrderID)}"


async def flatten(check: Check, _: DeskStep) -> None:
    series = check.player.series
    position = check.stage.position[series]
    words = f"close what you count as this check's position in {series}, if any, with one order at market"
    check.ask(Prompt(words, f"flatten {series}"))
    if not position:
        await check.line.catch_up()
        check_nothing_more(check)
        return
    wanted = f"{SELL if position > 0 else BUY} {abs(position)}"
    request = await _next(check, f"an order to {wanted} {series}", "D")
    sent = _new_order(request)
    _require("series", sent.series, series)
    if f"{sent.side} {sent.quantity}" != wanted:
        raise Failed(f"its position is {position:+}, but it sent an order to {sent.side} {sent.quantity}")
    if request.refusal:
        raise Failed(f"it was refused: {request.refusal}")


async def cancel_working(check: Check, _: DeskStep) -> None:
    line, working = check.line, {order.id: order.client_id for order in check.stage.working()}
    check.ask(Prompt("cancel each order that you count as working, if any (35=F)", "cancel-working"))
    while working:
        request = await _next(check, f"a cancel of ClOrdID {' and '.join(working.values())}", "F")
        if request.target is None or working.pop(request.target.id, None) is None:
            raise Failed(f"it tried to cancel {_named(request)}, which is not working")
        if request.refusal:
            raise Failed(f"its cancel was refused: {request.refusal}")
    await line.catch_up()
    if extra := next((each for each in line.requests if each.type == "F" and each.refusal), None):
        raise Failed(f"it tried to cancel {_named(extra)}, which is not working")


async def refuse_next(check: Check, _: DeskStep) -> None:
    check.line.refuse_next_order = True


async def pull(check: Check, _: DeskStep) -> None:
    member = check.stage.cast.part
    _act(check, commands.MassCancel(member, f"pull#{len(check.line.messages)}", series=check.player.series))


async def overtake(check: Check, step: DeskStep) -> None:
    order = _order_named(check, step.needs)
    other = next(each for each in participants.EAMS if each != check.stage.cast.part)

    def fill() -> None:
        if live := check.line.sequencer.exchange.ledger.orders.get(order.id):
            terms = (live.series, OPPOSITE[live.side], live.limit, live.leaves)
            check.stage.submit(
                NewOrder(other, f"overtake#{live.id}", *terms, CUSTOMER, "ioc", order_type=live.order_type)
            )

    check.line.on_next_change = fill


async def bust(check: Check, step: DeskStep) -> None:
    order, stage = _order_named(check, step.needs), check.stage
    trades = [each for each in stage.trades if order.id in (each.incoming.id, each.resting.id)]
    if not trades:
        raise Failed(f'"{step.needs}" has no trade to bust')
    spread = stage.spreads.get(trades[-1].spread)
    busted = [each for each in stage.trades if each.spread == spread.id] if spread else trades[-1:]
    _act(check, commands.Correct(tuple(busted), None, spread))


def _order_named(check: Check, name: str) -> Order:
    order = check.stage.order(check.owners.get(name, check.stage.cast.part), name)
    if order is None:
        raise Failed(f'"{name}" was never accepted')
    return order


def _act(check: Check, command: commands.Command) -> None:
    if refusal := check.stage.submit(command):
        raise Failed(f"it was refused: {refusal}")


# Quotes


async def mass_quote(check: Check, step: DeskStep) -> None:
    series = [participants.series_of(check.scenario.rules, letter) for letter in step.letters]
    if refusal := await _quote(check, step.bid, step.ask, series, mass=True):
        raise Failed(f"it was refused: {refusal}")


async def _quote(check: Check, bid: Lot, ask: Lot, series: list[str], mass: bool) -> str | None:
    await check.line.catch_up()
    check_nothing_more(check)
    check.ask(prompts.for_quotes(bid, ask, series, mass))
    request = await _next(check, "a mass quote" if mass else "a quote", *(QUOTES[:1] if mass else QUOTES))
    if request.refusal is None:
        wanted = dict.fromkeys(series, (bid, ask))
        check.quotes |= wanted
        if missing := _unquoted(check, request, wanted):
            raise Failed(f"it left out {', '.join(missing)}")
    return request.refusal


async def requote(check: Check, _: DeskStep) -> None:
    missing = {series: sides for series, sides in check.quotes.items() if any(each.size for each in sides)}
    check.ask(Prompt("send this check's quotes again; after a risk limit has tripped, with 9374=Y"))
    while missing:
        request = await _next(check, f"its quotes again in {', '.join(missing)}", *QUOTES)
        if request.refusal:
            raise Failed(f"it was refused: {request.refusal}")
        missing = _unquoted(check, request, missing)


def _unquoted(
    check: Check, request: Request, wanted: dict[str, tuple[Lot, Lot]]
) -> dict[str, tuple[Lot, Lot]]:
    """Those that the request does not have. One that it has must be as wanted."""
    left = dict(wanted)
    for event in request.events:
        if (
            isinstance(event, ev.Quoted)
            and event.member == check.stage.cast.engine.id
            and event.series in left
        ):
            bid, ask = left.pop(event.series)
            sent = f"{Lot(event.bid, event.bid_size)} {Lot(event.ask, event.ask_size)}"
            _require(f"quote in {event.series}", sent, f"{bid} {ask}")
    return left


# Auctions


async def answer(check: Check, step: DeskStep) -> None:
    """Any response that the exchange takes will do."""
    line, stage, auction = check.line, check.stage, check.stage.last_auction()
    if auction is None or auction not in stage.running:
        raise Failed("no auction is running")
    check.ask(
        Prompt(f"respond to auction {auction} (35=D, with 9370={auction}), at any size and valid price")
    )
    request = None
    while request is None:
        if auction not in stage.running and not line.requests:
            raise Failed(f"auction {auction} ended with no response from the engine")
        await line.until(lambda: line.requests or auction not in stage.running, "a response")
        request = _take(check)
    if request.type not in NEW:
        raise Failed(f"it sent {_describe(request)}, while the desk waited for a response")
    _require("auction id (9370)", _new_order(request).auction or "missing", auction)
    if request.refusal:
        raise Failed(f"it was refused: {request.refusal}")
    check.answered.add(auction)
    response = Step(0, "", steps.Respond(step.gives, stage.cast.part, MM, steps.NO_LOT))
    command = check.player.command(response)
    assert isinstance(command, NewOrder)
    stage.bind(command.client_id, request.values[tags.ClOrdID])
    check.player.conclude(response, command, None)
    check.owners[step.gives] = stage.cast.part
