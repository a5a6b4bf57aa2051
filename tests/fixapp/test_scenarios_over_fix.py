"""Every scenario file again, over real FIX connections and judged by what the members are sent."""

import json

import pytest

from exchange import commands
from exchange.instructions import NONE
from exchange.instruments import parse_legs
from exchange.prices import format_price, parse_price
from exchange.scenario import participants
from exchange.scenario.player import play
from exchange.scenario.steps import NO_LOT, Lot
from gateway.config.scenarios import load_scenarios
from tests.fixapp import rig as fix
from tests.support.process import ROOT
from tests.support.wire import timestamp

SCENARIOS = [
    (path.stem, scenario)
    for path in sorted((ROOT / "tests" / "scenarios").glob("*.txt"))
    for scenario in load_scenarios(path)
]
SIDES = {"buy": "1", "sell": "2"}
CAPACITIES = {"customer": 0, "firm": 1, "bd": 2, "mm": 5}
TIMES_IN_FORCE = {"day": 0, "gtc": 1, "opg": 2, "ioc": 3, "fok": 4}
SPREAD_TYPES = {"D": "AB", "G": "AC", "F": "F", "s": "As"}
MOVES = {"open": "open", "halted": "halt", "closed": "close", "pre-open": "pre-open"}


def price(cents):
    return format_price(cents) if cents else None


def limit_of(command):
    return None if command.price is None else format_price(command.price)


def capacity(order):
    return 4 if order.away_maker else CAPACITIES[order.capacity]


def instructions(command):
    asked = command.instructions or NONE
    codes = ["f"] * asked.iso + {"": [], "cancel": ["6"], "reprice": ["6", "1"]}[asked.post_only]
    matching = 2 if asked.auto_match_limit is not None else 1 if asked.auto_match else None
    limit = None if asked.auto_match_limit is None else format_price(asked.auto_match_limit)
    tags = {18: " ".join(codes) or None, 111: asked.show, 76: asked.preferred or None}
    spread = {9202: "A" if asked.expose else None, 1092: 2 if asked.no_trade_through else None}
    if asked.stop_price:
        tags |= {40: 4 if command.price else 3, 99: price(asked.stop_price)}
    return tags | {9043: matching, 9044: limit, 9204: asked.share} | spread


def config(listing):
    (listed,) = listing.classes
    settings = "".join(f"{name} = {json.dumps(value)}\n" for name, value in listed.settings.items())
    members = "".join(fix.member(each.id, each.role) for each in listing.members)
    return fix.venue_config(
        members, fix.option_class(listed.symbol, listed.rules, list(listed.series), settings)
    )


class FixVenue:
    def __init__(self, venue, series):
        self.venue, self.series = venue, series
        self.members = {name: venue.logon(name) for name in participants.MEMBERS}
        self.heard = {name: [] for name in participants.MEMBERS}
        self.quote_ids = set()

    def submit(self, command):
        request = self._request(command)
        if request is None:
            return self._operate(command)
        msg_type, fields = request
        symbol = self._symbol(command)
        if legs := parse_legs(symbol):
            msg_type, fields = SPREAD_TYPES[msg_type], fields | {55: "XYZ"}
            if msg_type != "F":
                fields[555] = [{600: leg, 623: abs(ratio), 624: 1 if ratio > 0 else 2} for leg, ratio in legs]
        else:
            fields[55] = symbol
        answers = self.members[command.member].ask(msg_type, fields)
        self.heard[command.member] += answers
        refusals = [
            each for each in answers if each[35] in "39j" or each.get(150) == "8" or each.get(297) == "5"
        ]
        return refusals[0][58] if refusals else None

    def _symbol(self, command):
        if isinstance(command, commands.Quotes):
            return command.entries[0].series
        if isinstance(command, commands.Cancel | commands.Replace):
            reports = self._reports(command.member, {command.original_id})
            return reports[0].get(48, reports[0][55]) if reports else self.series
        return command.series

    def _request(self, command):
        match command:
            case commands.NewOrder():
                more = {59: TIMES_IN_FORCE[command.tif], 204: capacity(command), 9370: command.auction}
                terms = (SIDES[command.side], command.quantity, limit_of(command))
                return "D", fix.order(
                    command.client_id,
                    *terms,
                    more | {9373: "B" if command.block else None} | instructions(command),
                )
            case commands.Replace():
                terms = (self._side(command), command.quantity, limit_of(command))
                return "G", fix.order(command.client_id, *terms, {41: command.original_id})
            case commands.Cancel():
                return "F", fix.cancel(command.client_id, command.original_id, self._side(command))
            case commands.Cross():
                sides = [
                    {54: SIDES[side.side], 11: side.client_id, 38: side.quantity, 204: capacity(side)}
                    for side in command.sides
                ]
                terms = {60: timestamp(), 40: 2, 44: limit_of(command), 9373: command.mechanism[0].upper()}
                return "s", {548: "x", 549: 1, 550: 0, 552: sides, **terms, **instructions(command)}
            case commands.Quotes(entries=[entry]):
                self.quote_ids.add(entry.quote_id)
                sizes = {134: entry.bid_size, 135: entry.ask_size}
                return "S", fix.quote(entry.quote_id, price(entry.bid), price(entry.ask), sizes)

    def _operate(self, command):
        match command:
            case commands.SetAway(market, [quote]):
                sides = {"bid": price(quote.bid), "ask": price(quote.ask)}
                sizes = {"bid_size": quote.bid_size, "ask_size": quote.ask_size}
                status, answer = self.venue.http("PUT", f"/api/away/{market}/{quote.series}", sides | sizes)
            case commands.SetStatus(prices=prices, series=only) if not prices and not only:
                status, answer = self.venue.http("POST", f"/api/classes/XYZ/{MOVES[command.status]}", {})
            case _:
                return self.venue.execute(command)
        return None if status < 300 else str(answer)

    def _side(self, command):
        reports = self._reports(command.member, {command.original_id})
        return reports[0][54] if reports else fix.BUY

    def _messages(self, member):
        self.heard[member] += self.members[member].drain()
        return self.heard[member]

    def _reports(self, member, ids):
        return [each for each in self._messages(member) if each[35] == "8" and each[11] in ids]

    def wait(self, ms):
        self.venue.advance(ms)

    def last_auction(self):
        starts = [each for each in self._messages(participants.LEAD) if each.get(279) == "0"]
        return int(starts[-1][278]) if starts else None

    def fills(self, member, client_id):
        return lots(each for each in self._reports(member, {client_id}) if each.get(442) != "2")

    def quote_fills(self, member, side, series):
        reports = self._reports(member, self.quote_ids)
        return lots(each for each in reports if each.pick(54, 55) == (SIDES[side], series))

    def is_cancelled(self, member, client_id):
        reports = [each for each in self._messages(member) if each.get(150) in ("4", "C")]
        return any(each.get(41, each[11]) == client_id for each in reports)

    def book(self, series):
        request = fix.market_data("book", 0, depth=1, types=[0, 1], symbols=[series])
        self._messages(participants.LEAD)
        top = self.members[participants.LEAD].answer("V", request)
        shown = zip(top.all(269), top.all(270), top.all(271), strict=True)
        sides = {kind: Lot(parse_price(at), int(size)) for kind, at, size in shown}
        return sides.get("0", NO_LOT), sides.get("1", NO_LOT)


def lots(reports):
    return [Lot(parse_price(report[31], signed=True), int(report[32])) for report in reports if 32 in report]


@pytest.mark.parametrize(
    "scenario", [pytest.param(each, id=f"{name}-{each.line}") for name, each in SCENARIOS]
)
def test_scenario(tmp_path, scenario):
    # The versions take turns: the other tests here run in both.
    version = (fix.FIX42, fix.FIX44)[scenario.line % 2]
    with fix.ThreadedVenue(tmp_path, config(scenario.listing()), version) as venue:
        assert play(scenario, FixVenue(venue, participants.series_of(scenario.rules))) == []
