"""How a scenario's line is read: its words in turn, and each kind of step with an example for errors."""

import re
from collections.abc import Callable, Collection
from typing import Final, TypeVar, get_args

import msgspec

from exchange import commands
from exchange.instructions import NONE, Instructions
from exchange.listing import SettingValue
from exchange.prices import parse_price
from exchange.rulebooks.catalogue import RULEBOOKS
from exchange.scenario import steps
from exchange.scenario.participants import CLASS, LETTERS, MEMBERS
from exchange.scenario.steps import NO_LOT, Lot
from exchange.spelling import suggest
from exchange.terms import BD, BUY, CUSTOMER, DAY, OPPOSITE, Capacity, CrossKind, TimeInForce

_Word = TypeVar("_Word", bound=str)

_LOT: Final = re.compile(r"([0-9]{1,18})@(market|-?(?:[0-9]+\.?[0-9]*|\.[0-9]+))")
_LEG: Final = re.compile(r"([-+][0-9]{0,9})([A-Za-z])")
_DASHES: Final = ("-", "\u2013", "\u2014")


class Unacceptable(ValueError):
    """Well formed, but no exchange would take it: a mistake, unless the step is meant to be refused."""


class Words:
    def __init__(self, text: str) -> None:
        self.net = False  # whether prices may be a spread's, and so zero or less
        self._left = re.sub(r"(?<=[0-9]) ?@ ?", "@", text.replace("\u2212", "-")).split()[::-1]

    def __bool__(self) -> bool:
        return bool(self._left)

    def take(self, what: str) -> str:
        if not self._left:
            raise ValueError(f"{what} is missing")
        return self._left.pop()

    def skip(self, word: str) -> bool:
        """Takes the next word only if it is this one."""
        found = bool(self._left) and self._left[-1].lower() == word
        if found:
            self._left.pop()
        return found

    def finish(self) -> None:
        if self._left:
            raise ValueError(f"{self._left[-1][:40]!r} is one word too many")

    def choice(self, what: str, choices: Collection[_Word]) -> _Word:
        word = self.take(f"the {what}")
        for choice in choices:
            if choice.lower() == word.lower():
                return choice
        raise ValueError(f"unknown {what} {word[:40]!r}; {suggest(word, choices)}")

    def options(self, *known: str) -> dict[str, str]:
        """The remaining words, in any order. `known` has flags, as "iso", and keys, as "share="."""
        self._left = re.sub(" ?= ?", "=", " ".join(reversed(self._left))).split()[::-1]
        found: dict[str, str] = {}
        while self._left:
            name, equals, value = self._left.pop().partition("=")
            name = name.lower()
            if f"{name}=" in known and not value:
                raise ValueError(f"{name}= needs a value")
            if name + equals not in known:
                raise ValueError(f"unknown option {(name + equals)[:40]!r}; {suggest(name + equals, known)}")
            if name in found:
                raise ValueError(f"{name} is given twice")
            found[name] = value
        return found

    def member(self) -> str:
        return self.choice("member", MEMBERS)

    def legs(self) -> steps.Legs:
        legs = []
        while self._left and (match := _LEG.fullmatch(self._left[-1])):
            self._left.pop()
            ratio = int(match[1] + "1" * (len(match[1]) == 1))
            legs.append((Words(match[2]).choice("series", LETTERS), ratio))
        if not legs:
            raise ValueError("the legs are missing, such as +1A -2B")
        return tuple(legs)

    def price(self, text: str) -> int:
        return price(text, self.net)

    def lot(self, *, market: bool = False) -> Lot:
        word = self.take("a size and price such as 10@5.05")
        match = _LOT.fullmatch(word.lower())
        if match is None or (match[2] == "market" and not market):
            raise ValueError(f"{word[:40]!r} is not a size and price such as 10@5.05")
        return Lot(None if match[2] == "market" else self.price(match[2]), int(match[1]))

    def quoted(self) -> Lot:
        """One side of a quote or of the book."""
        return NO_LOT if any(map(self.skip, _DASHES)) else self.lot()

    def milliseconds(self) -> int:
        text = self.take("a time") + (self.take("a unit") if self else "")
        match = re.fullmatch(r"([0-9]{1,9})(?:ms|(?:\.([0-9]{1,3}))?(s))", text.lower())
        if match is None:
            raise ValueError(f"{text[:40]!r} is not a time such as 500ms or 3s")
        return int(match[1] + ((match[2] or "").ljust(3, "0") if match[3] else ""))


def price(text: str, net: bool = False) -> int:
    try:
        cents = parse_price(text, signed=net)
    except ValueError as error:
        raise Unacceptable(str(error)) from None
    if not cents and not net:
        raise Unacceptable("a price must be above zero")
    return cents


_MECHANISMS: Final[tuple[CrossKind, ...]] = get_args(CrossKind)
_TIMES_IN_FORCE: Final = [tif for tif in get_args(TimeInForce) if tif != "gtd"]
_CAPACITIES: Final[dict[str, tuple[Capacity, bool]]] = {
    **{capacity: (capacity, False) for capacity in get_args(Capacity)},
    "professional": (BD, False),
    "away-mm": (BD, True),
}
_SETTINGS: Final = {
    name: rulebook.settings_type
    for rulebook in RULEBOOKS.values()
    for name in rulebook.settings_type.__struct_fields__
}


def _set(words: Words) -> steps.Set:
    name = words.choice("setting", _SETTINGS)
    words.skip("=")
    text = words.take("the value").strip("\"'")
    try:
        value: SettingValue = getattr(msgspec.convert({name: text}, _SETTINGS[name], strict=False), name)
    except msgspec.ValidationError as error:
        reason = str(error).partition(" - at ")[0].removeprefix(f"{name}: ").replace(", got `str`", "")
        raise Unacceptable(f"{name} cannot be {text[:40]}: {reason}") from None
    return steps.Set(name, value)


def _order(words: Words) -> steps.Enter:
    name, member = words.take("an id"), words.member()
    capacity, away_maker = _CAPACITIES[words.choice("capacity", _CAPACITIES)]
    side, lot = words.choice("side", OPPOSITE), words.lot(market=True)
    options = words.options(
        *_TIMES_IN_FORCE, "gtd=", "iso", "post", "post-reprice", "aon", "stop=", "show=", "prefer="
    )
    if {"post", "post-reprice"} <= options.keys():
        raise ValueError("post and post-reprice do not go together")
    terms = (capacity, side, lot, _time_in_force(options), away_maker)
    return steps.Enter(name, member, *terms, instructions=_instructions(options))


def _time_in_force(options: dict[str, str]) -> TimeInForce:
    times: list[TimeInForce] = [tif for tif in get_args(TimeInForce) if tif in options]
    if len(times) > 1:
        raise ValueError(f"{' and '.join(times)} do not go together")
    return times[0] if times else DAY


def _replace(words: Words) -> steps.Replace:
    name, lot = words.take("an id"), words.lot(market=True)
    return steps.Replace(name, lot, _instructions(words.options("stop=", "show=")))


def _instructions(options: dict[str, str]) -> Instructions | None:
    show, preferred = options.get("show"), options.get("prefer")
    if show is not None and not re.fullmatch("[0-9]{1,9}", show):
        raise ValueError(f"{show[:40]!r} is not a number of contracts to show, such as 10")
    asked = Instructions(
        stop_price=price(options["stop"]) if "stop" in options else None,
        show=None if show is None else int(show),
        iso="iso" in options,
        post_only="reprice" if "post-reprice" in options else "cancel" if "post" in options else "",
        all_or_none="aon" in options,
        expire_date=options.get("gtd", ""),
        preferred=Words(preferred).member() if preferred else "",
        expose="expose" in options,
        no_trade_through="no-trade-through" in options,
    )
    return None if asked == NONE else asked


def _cross(words: Words) -> steps.Cross:
    name, member, mechanism = words.take("an id"), words.member(), words.choice("mechanism", _MECHANISMS)
    side, lot = words.choice("side", OPPOSITE), words.lot(market=True)
    return steps.Cross(name, member, mechanism, side, lot, _choices(words.options("match=", "share=", "iso")))


def _choices(options: dict[str, str], net: bool = False) -> Instructions | None:
    if not options:
        return None
    match, share = options.get("match", "").lower(), options.get("share")
    if share is not None and not re.fullmatch("-?[0-9]{1,9}%?", share):
        raise ValueError(f"{share[:40]!r} is not a share in whole percent, such as 20")
    return Instructions(
        iso="iso" in options,
        no_trade_through="no-trade-through" in options,
        auto_match=bool(match),
        auto_match_limit=None if match in ("", "market") else price(match, net),
        share=None if share is None else int(share.removesuffix("%")),
    )


def _spread(words: Words) -> steps.Enter:
    name, member, words.net = words.take("an id"), words.member(), True
    capacity, away_maker = _CAPACITIES[words.choice("capacity", _CAPACITIES)]
    lot, legs = words.lot(market=True), words.legs()
    options = words.options(*_TIMES_IN_FORCE, "gtd=", "expose", "no-trade-through")
    terms = (lot, _time_in_force(options), away_maker)
    return steps.Enter(name, member, capacity, BUY, *terms, instructions=_instructions(options), legs=legs)


def _spread_cross(words: Words) -> steps.Cross:
    name, member, words.net = words.take("an id"), words.member(), True
    lot, legs = words.lot(market=True), words.legs()
    choices = _choices(words.options("match=", "share=", "no-trade-through"), net=True)
    return steps.Cross(name, member, "pim", BUY, lot, choices, legs)


def _block(words: Words) -> steps.Enter:
    name, member, side = words.take("an id"), words.member(), words.choice("side", OPPOSITE)
    return steps.Enter(name, member, CUSTOMER, side, words.lot(market=True), block=True)


def _respond(words: Words) -> steps.Respond:
    name, member = words.take("an id"), words.member()
    capacity, away_maker = _CAPACITIES[words.choice("capacity", _CAPACITIES)]
    lot = words.lot(market=True)
    return steps.Respond(name, member, capacity, lot, away_maker, words.options("to=").get("to"))


def _filled(words: Words) -> steps.Filled:
    name = words.take("an id")
    if words.skip("nothing"):
        return steps.Filled(name, ())
    lots = [words.lot()]
    while words:
        lots.append(words.lot())
    return steps.Filled(name, tuple(lots))


def _exclude(excluded: bool) -> Callable[[Words], steps.Operate]:
    return lambda words: steps.Operate(commands.SetAwayMarket(words.take("a market"), excluded))


def _switch(
    command: type[commands.SetPresence | commands.SignOn], on: bool
) -> Callable[[Words], steps.Operate]:
    return lambda words: steps.Operate(command(CLASS, words.member(), on))


GRAMMAR: Final[dict[str, tuple[str, Callable[[Words], steps.Action | steps.Expectation]]]] = {
    "set": ("SETTING VALUE", _set),
    "quote": ("MEMBER 10@5.00 10@5.10", lambda w: steps.Quote(w.member(), w.quoted(), w.quoted())),
    "away": ("MARKET 10@5.00 10@5.10", lambda w: steps.Away(w.take("a market"), w.quoted(), w.quoted())),
    "order": (
        "ID MEMBER CAPACITY buy 50@5.10 [ioc|fok|gtc|opg|gtd=2035-01-19] [iso] [aon] [post|post-reprice] "
        "[stop=5.20] [show=10] [prefer=MM1]",
        _order,
    ),
    "cross": (
        "ID MEMBER pim|solicit|facilitate|customer|qcc sell 100@5.05 [match=5.08|market] [share=20] [iso]",
        _cross,
    ),
    "series": ("B", lambda w: steps.Choose(w.choice("series", LETTERS))),
    "spread": ("ID MEMBER CAPACITY 10@-0.20 +1A -2B [ioc|fok|gtc] [expose] [no-trade-through]", _spread),
    "spread-cross": ("ID MEMBER 10@1.20 +1A -1B [match=1.15|market] [share=20]", _spread_cross),
    "block": ("ID MEMBER buy 100@5.10", _block),
    "respond": ("ID MEMBER CAPACITY 100@5.06 [to=ID]", _respond),
    "replace": ("ID 100@5.07 [stop=5.20] [show=10]", _replace),
    "cancel": ("ID", lambda w: steps.Cancel(w.take("an id"))),
    "wait": ("[500ms]", lambda w: steps.Wait(w.milliseconds() if w else None)),
    "pre-open": ("", lambda _: steps.Move("pre-open")),
    "open": ("[5.05]", lambda w: steps.Move("open", price(w.take("a price")) if w else None)),
    "halt": ("", lambda _: steps.Move("halted")),
    "close": ("", lambda _: steps.Move("closed")),
    "exclude": ("MARKET", _exclude(True)),
    "include": ("MARKET", _exclude(False)),
    "leave": ("MEMBER", _switch(commands.SetPresence, False)),
    "return": ("MEMBER", _switch(commands.SetPresence, True)),
    "sign-off": ("MEMBER", _switch(commands.SignOn, False)),
    "sign-on": ("MEMBER", _switch(commands.SignOn, True)),
    "filled": ("ID 50@5.08 50@5.06, or: filled ID nothing", _filled),
    "cancelled": ("ID", lambda w: steps.Cancelled(w.take("an id"))),
    "book": ("10@5.00 10@5.10", lambda w: steps.Book(w.quoted(), w.quoted())),
}
