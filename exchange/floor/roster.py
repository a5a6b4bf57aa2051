"""Which Streaming Quote Traders are assigned to a class, and which are present in its zone."""

from exchange.events import QuoterAssigned
from exchange.ledger import Ledger
from exchange.listing import ClassListing
from exchange.terms import QUOTING_ROLES, Refusal


class Roster:
    def __init__(self, listing: ClassListing, zone: str, ledger: Ledger) -> None:
        self.zone = zone
        self._listing = listing
        self._ledger = ledger
        # By class: the assignments made while running, which outrank the configuration's.
        self._assignments = ledger.tables.open("assignments", dict[str, bool])
        self._absent = ledger.tables.open("absent", bool)
        self.assigned = self._roll_call()

    def _roll_call(self) -> frozenset[str]:
        members = dict.fromkeys(self._listing.quoters, True) | (
            self._assignments.get(self._listing.symbol) or {}
        )
        members[self._listing.lead] = True
        return frozenset(member for member, assigned in members.items() if assigned and self._streams(member))

    def _streams(self, member: str) -> bool:
        account = self._ledger.accounts.get(member)
        return account is not None and account.role in QUOTING_ROLES

    def assign(self, member: str, assigned: bool) -> None:
        """Rule 507."""
        self._check_sqt(member)
        symbol = self._listing.symbol
        self._assignments.put(symbol, (self._assignments.get(symbol) or {}) | {member: assigned})
        self.assigned = self._roll_call()
        self._ledger.events.append(QuoterAssigned(self._ledger.now, symbol, member, assigned))

    def present(self, member: str) -> bool:
        return member == self._listing.lead or f"{self.zone} {member}" not in self._absent

    def set_presence(self, member: str, present: bool) -> None:
        """Rule 1014, Commentary .05(b)."""
        self._check_sqt(member)
        if present:
            self._absent.drop(f"{self.zone} {member}")
        else:
            self._absent.put(f"{self.zone} {member}", True)

    def _check_sqt(self, member: str) -> None:
        self._ledger.account(member)
        if not self._streams(member) or member == self._listing.lead:
            raise Refusal(
                "not-allowed", f"{member} is not a Streaming Quote Trader in {self._listing.symbol}"
            )
