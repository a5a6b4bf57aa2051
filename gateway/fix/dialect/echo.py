"""The fields of a request that the market has no use for, which are kept to be echoed in reports.

An order's `echoed` is those fields as they came, with the entries of the Parties group last. It is journaled
with the order. A dialect spells it anew for each report, since by then the reader may speak another version.
"""

import json
from typing import Final

from exchange.terms import MAX_ID_LENGTH, Refusal
from gateway.fix.dialect.values import body, label, tags_named
from gateway.fix.fields import Fields, Values
from gateway.fix.routing import ROUTING_TAGS
from pimex._wire import tags

MAX_ECHOED_LENGTH: Final = 4096

TERM_TAGS: Final = frozenset(
    tags_named("MaturityDate MaturityMonthYear MaturityDay PutOrCall CFICode StrikePrice")
)
# Without any of these, Symbol alone names the instrument.
INSTRUMENT_TAGS: Final = TERM_TAGS.union(
    tags_named("SecurityID SecurityIDSource SymbolSfx SecurityType ContractMultiplier")
)
# CustomerOrFirm says the capacity too, but no execution report has room for it.
_CAPACITY: Final = tags_named("Rule80A OrderCapacity OrderRestrictions AccountType CustOrderCapacity")
# FIX 4.2 has a field for each of these values of PartyRole.
PARTY_ROLES: Final = {
    tags.ExecBroker: "1",
    tags.ClientID: "3",
    tags.ClearingFirm: "4",
    tags.ClearingAccount: "38",
}
_ACCOUNT: Final = tags_named("Account AcctIDSource PositionEffect NoPartyIDs")
_REFERENCES: Final = tags_named("ComplianceID SolicitedFlag SecondaryClOrdID ClOrdLinkID")
# Those that a cancel or replace may give anew.
AMENDABLE_TAGS: Final = ROUTING_TAGS.union(PARTY_ROLES, _ACCOUNT, _REFERENCES)
ECHOED_TAGS: Final = AMENDABLE_TAGS.union(_CAPACITY, INSTRUMENT_TAGS, tags_named("SecurityExchange CrossID"))
_SINGLE_TAGS: Final = (ECHOED_TAGS | {tags.Symbol}) - {tags.NoPartyIDs}

# An away market maker and a professional, both of which the market knows as a broker-dealer.
_FINER_CAPACITIES: Final = ((tags.CustomerOrFirm, "4"), (tags.CustomerOrFirm, "8"))
_LEG_TAGS: Final = (tags.LegPositionEffect, tags.LegRefID)
_FIRST_PARTY: Final = f"\N{SOH}{tags.PartyID}="
_ACCOUNT_NUMBER: Final = "10"  # a PartySubIDType
_PROPRIETARY: Final = "D"  # a PartyIDSource


def write_echoed(message: Fields, series: str) -> str:
    values = to_echo(message.values)
    if values.get(tags.Symbol) == series:
        del values[tags.Symbol]
    return _checked(values, write_parties(message))


def amend_echoed(echoed: str, request: Fields) -> str:
    """With what a cancel or replace gives anew. The routing and the parties are each replaced whole."""
    values, parties = read_echoed(echoed)
    given = {tag: value for tag, value in to_echo(request.values).items() if tag in AMENDABLE_TAGS}
    if not ROUTING_TAGS.isdisjoint(given):
        values = {tag: value for tag, value in values.items() if tag not in ROUTING_TAGS}
    return _checked(values | given, write_parties(request) or parties)


def read_echoed(echoed: str) -> tuple[Values, str]:
    """Its single fields, and its parties."""
    single, first, rest = f"\N{SOH}{echoed}".partition(_FIRST_PARTY)
    fields = [field.partition("=") for field in single.split("\N{SOH}") if field]
    return {int(tag): value for tag, _, value in fields}, first[1:] + rest


def to_echo(request: Values) -> Values:
    return {
        tag: value
        for tag, value in request.items()
        if tag in _SINGLE_TAGS or (tag, value) in _FINER_CAPACITIES
    }


def write_leg_references(legs: dict[str, Values]) -> str:
    """One field to keep with a spread's others: each leg's position effect and id, by series."""
    given = {symbol: [leg.get(tag, "") for tag in _LEG_TAGS] for symbol, leg in legs.items()}
    if any(len(reference) > MAX_ID_LENGTH for _, reference in given.values()):
        raise Refusal("rule", f"{label(tags.LegRefID)} is at most {MAX_ID_LENGTH} characters")
    return body(LegRefID=json.dumps(given, separators=(",", ":"))) if any(map(any, given.values())) else ""


def read_leg_references(echoed: str, symbol: str) -> Values:
    given = json.loads(read_echoed(echoed)[0].get(tags.LegRefID, "{}")).get(symbol, ())
    return {tag: value for tag, value in zip(_LEG_TAGS, given, strict=False) if value}


def _checked(values: Values, parties: str) -> str:
    for tag in (tags.Symbol, tags.Account, tags.CrossID):
        if len(values.get(tag, "")) > MAX_ID_LENGTH:
            raise Refusal("rule", f"{label(tag)} is at most {MAX_ID_LENGTH} characters")
    echoed = "".join([f"{tag}={value}\N{SOH}" for tag, value in values.items()]) + parties
    if len(echoed) > MAX_ECHOED_LENGTH:
        what = "the parties, ids and routing that reports echo"
        raise Refusal("rule", f"{what} are at most {MAX_ECHOED_LENGTH} characters")
    return echoed


def write_parties(message: Fields) -> str:
    """The entries of its Parties group, without their count, each field in its standard place."""
    text = ""
    for party in message.group(tags.NoPartyIDs):
        subs = party.group(tags.NoPartySubIDs)
        text += body(party.only(tags.PartyID, tags.PartyIDSource, tags.PartyRole))
        text += body(NoPartySubIDs=len(subs) or None)
        text += "".join([body(sub.only(tags.PartySubID, tags.PartySubIDType)) for sub in subs])
    return text


def party_group(entries: str, values: Values, owner: str = "") -> str:
    """For 4.4: the owner of a drop copy's order, the entries as sent, then 4.2's fields as entries."""
    if owner:
        entries = _party(owner, PARTY_ROLES[tags.ExecBroker]) + entries
    for tag, role in PARTY_ROLES.items():
        if tag == tags.ClearingAccount and tag in values and tags.ClearingFirm in values:
            entries += body(NoPartySubIDs=1, PartySubID=values[tag], PartySubIDType=_ACCOUNT_NUMBER)
        elif tag in values:
            entries += _party(values[tag], role)
    return body(NoPartyIDs=f"\N{SOH}{entries}".count(_FIRST_PARTY) or None) + entries


def party_fields(entries: str) -> Values:
    """For 4.2: the first party of each role that has a field there."""
    by_role: dict[str, str] = {}
    for entry in f"\N{SOH}{entries}".split(_FIRST_PARTY)[1:]:
        party, _, rest = entry.partition("\N{SOH}")
        by_role.setdefault(read_echoed(rest)[0].get(tags.PartyRole, ""), party)
    return {tag: by_role[role] for tag, role in PARTY_ROLES.items() if role in by_role}


def _party(party: str, role: str) -> str:
    return body(PartyID=party, PartyIDSource=_PROPRIETARY, PartyRole=role)
