"""The crowd's members: how they join a configuration, and how they leave a journal.

The crowd brings members of its own, so every member that the user configured stays free. It takes the
lead's role in the classes that it plays, because a specialist's market needs its specialist.
"""

from typing import Final

from msgspec.structs import replace

from exchange.commands import AwayQuote, Restart, SetAway, SetStatus
from exchange.listing import ClassListing, Listing, MemberListing
from exchange.terms import EAM, HALTED, OPEN, Role
from gateway.base.errors import UserError
from gateway.config.model import Config, MemberConfig
from gateway.demo.plan import ClassPlan
from gateway.sequencing.sequencer import Sequencer

LEAD: Final = "CROWD-LEAD"
MAKERS: Final = ("CROWD-MM1", "CROWD-MM2", "CROWD-MM3")
BROKERS: Final = ("CROWD-EAM1", "CROWD-EAM2")
AWAY_MARKETS: Final = ("CROWD-EAST", "CROWD-WEST")
_FIRM_PREFIX: Final = "simulated "

_ROLES: Final[dict[str, Role]] = {
    LEAD: "market-maker",
    **dict.fromkeys(MAKERS, "sqt"),
    **dict.fromkeys(BROKERS, EAM),
}


def with_crowd(config: Config, classes: tuple[ClassPlan, ...], password: str) -> Config:
    """The configuration with the crowd's members added, and assigned to these classes."""
    plans = {plan.symbol: plan for plan in classes}
    for member in config.members:
        if member.id in _ROLES:
            raise UserError(
                f"{config.source}: the demo's crowd needs the member id {member.id}; rename yours"
            )
    members = tuple(
        MemberConfig(
            id=name,
            role=role,
            firm=_FIRM_PREFIX + name,
            password=password,
            cancel_on_disconnect=True,
            auction_notices=role != EAM,
        )
        for name, role in _ROLES.items()
    )
    listing = replace(
        config.listing,
        members=config.listing.members + tuple(MemberListing(m.id, m.role, m.firm) for m in members),
        classes=tuple(_assigned(each, plans.get(each.symbol)) for each in config.listing.classes),
    )
    return replace(config, members=config.members + members, listing=listing)


def _assigned(listed: ClassListing, plan: ClassPlan | None) -> ClassListing:
    if plan is None:
        return listed
    # A wheel deals trades to its quoters unasked, and a free member should find no position waiting.
    configured = () if plan.has_wheel else (listed.lead, *listed.quoters)
    quoters = dict.fromkeys(name for name in (*configured, *MAKERS) if name)
    return replace(listed, lead=LEAD, quoters=tuple(quoters))


def crowd_of(listing: Listing) -> tuple[str, ...]:
    return tuple(m.id for m in listing.members if m.id in _ROLES and m.firm == _FIRM_PREFIX + m.id)


def remove_crowd(sequencer: Sequencer, next_listing: Listing, now: int) -> None:
    """A venue's `Handover`: clears what the last run's crowd left, since that run may have been killed."""
    exchange = sequencer.exchange
    crowd = crowd_of(exchange.directory.listing)
    if not crowd:
        return
    sequencer.submit(Restart(crowd, in_slices=True), now)
    if not crowd_of(next_listing):
        # What is left is in a PIM, which only a halt can cancel.
        live = (order for member in crowd for order in exchange.ledger.accounts[member].live.values())
        left = {exchange.directory.series_of(order.series)[0].symbol for order in live}
        for symbol in sorted(left):
            option_class = exchange.directory.series[symbol].rules.symbol
            sequencer.submit(SetStatus(option_class, HALTED, (symbol,)), now)
            sequencer.submit(SetStatus(option_class, OPEN, (symbol,)), now)
    for market in AWAY_MARKETS:
        shown = tuple(
            AwayQuote(symbol, 0, 0, 0, 0)
            for symbol, quotes in sorted(exchange.away.quotes.items())
            if any(quotes.get(market, ())) and symbol in exchange.directory.series
        )
        if shown:
            sequencer.submit(SetAway(market, shown), now)
