"""Which orders or fills a request for many of them means."""

from collections.abc import Callable
from typing import Final

from exchange.directory import Directory
from exchange.instruments import Contract, is_strategy, strategy_of
from exchange.order import Order
from exchange.spreads.terms import own_terms
from exchange.terms import DROP_COPY, Refusal
from gateway.config.model import MemberConfig
from gateway.fix.app.fills import Fill
from gateway.fix.app.instruments import names_class, read_selection
from gateway.fix.app.order_reading import read_side
from gateway.fix.dialect.echo import PARTY_ROLES
from gateway.fix.fields import Fields, Values
from pimex._wire import tags

MAX_PARTIES: Final = 20

_PARTY_TAGS: Final = (tags.PartyID, *PARTY_ROLES)
_EQUITY: Final = "5"  # a Product (460)

Test = Callable[[Order | Fill], bool]


def visible_members(directory: Directory, member: MemberConfig) -> list[str]:
    """Those whose orders and trades it may see: itself, or for a drop copy its firm."""
    if member.role != DROP_COPY:
        return [member.id]
    return [each.id for each in directory.listing.members if each.firm == member.firm]


class Selection:
    """Takes everything, until it is narrowed."""

    def __init__(self, directory: Directory) -> None:
        self._directory = directory
        self._tests: list[Test] = []

    def takes(self, item: Order | Fill) -> bool:
        return all(test(item) for test in self._tests)

    def narrow(self, test: Test) -> None:
        self._tests.append(test)

    def by_security(self, request: Values) -> None:
        """A series, or a class."""
        symbol = read_selection(self._directory, request)
        if names_class(self._directory, symbol):
            self.by_class(symbol)
        else:
            self._directory.find_series(symbol)
            self.narrow(lambda item: item.series == symbol)

    def by_class(self, symbol: str) -> None:
        rules, listed = self._directory.find_class(symbol), self._directory.series
        self.narrow(
            lambda item: (series := listed.get(_first_leg(item))) is not None and series.rules is rules
        )

    def by_kind(self, tag: int, value: str) -> None:
        """Product, SecurityType, or the first two letters of CFICode, where an X stands for any."""
        if tag == tags.Product:
            self.narrow(lambda _: value == _EQUITY)
        elif tag == tags.CFICode:
            self.narrow(lambda item: self._cfi_code(item).startswith(value[:2].rstrip("X")))
        else:
            self.narrow(lambda item: value == ("CS" if self._cfi_code(item) == "ES" else "OPT"))

    def by_side(self, request: Values) -> None:
        side = read_side(request)
        self.narrow(lambda item: (own_terms(item) if isinstance(item, Order) else item).side == side)

    def by_account(self, account: str) -> None:
        self.narrow(lambda item: _has_field(item, tags.Account, account))

    def by_parties(self, parties: list[Fields]) -> None:
        """Every role must be met, by any of the ids given for it."""
        if len(parties) > MAX_PARTIES:
            raise Refusal("rule", f"NoPartyIDs (453) is at most {MAX_PARTIES}")
        roles: dict[str, list[str]] = {}
        for party in parties:
            roles.setdefault(party.values.get(tags.PartyRole, ""), []).append(party.values[tags.PartyID])
        self.narrow(
            lambda item: all(any(self._is_party(item, each) for each in ids) for ids in roles.values())
        )

    def _cfi_code(self, item: Order | Fill) -> str:
        instrument = self._directory.instrument(_first_leg(item))
        return f"O{instrument.right}" if isinstance(instrument, Contract) else "ES"

    def _is_party(self, item: Order | Fill, party: str) -> bool:
        account = self._directory.ledger.accounts[item.member]
        return party in (account.id, account.firm) or any(_has_field(item, tag, party) for tag in _PARTY_TAGS)


def _first_leg(item: Order | Fill) -> str:
    """Or its only series."""
    return strategy_of(item.series).legs[0][0].symbol if is_strategy(item.series) else item.series


def _has_field(item: Order | Fill, tag: int, value: str) -> bool:
    return f"\N{SOH}{tag}={value}\N{SOH}" in f"\N{SOH}{item.echoed}"
