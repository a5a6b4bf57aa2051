"""Picks out the messages of one order, across its replaces."""

import re
from collections.abc import Callable, Iterable
from typing import Final

from gateway.fix import msg_types
from gateway.fix.message_log.entry import Entry
from gateway.fix.message_log.kinds import value_of
from gateway.fix.message_log.layout import Block
from pimex._wire import tags

_ID_TAGS: Final = (tags.ClOrdID, tags.OrigClOrdID, tags.CrossID, tags.QuoteID, tags.BusinessRejectRefID)
_find_client_ids: Final = re.compile(f"[\x01|](?:{'|'.join(map(str, _ID_TAGS))})=([^\x01]*)").findall
_NO_ORDER: Final = ("", "NONE")

Search = Callable[[Callable[[Block], bool]], Iterable[Entry]]


class OneOrder:
    def __init__(self, name: str, search: Search) -> None:
        """`name` is a member's own id, or failing that an OrderID. `search` reads the log from its start."""
        self._name = name
        self._order_ids: set[str] = set()
        self._client_ids: set[tuple[str, str]] = set()  # each with its member
        self._numbers: set[tuple[str, str]] = set()  # of the requests, to which a Reject refers
        if not self._learn(search, {name}):
            self._order_ids.add(name)
        self._learn(search, set(self._order_ids))
        self._numbers.clear()

    def has(self, entry: Entry) -> bool:
        """Must be given the messages in order, since it learns the order's new ids from them."""
        if entry.outbound and entry.msg_type == msg_types.REJECT:
            return (entry.member, value_of(entry.text, tags.RefSeqNum)) in self._numbers
        order_id, client_ids = value_of(entry.text, tags.OrderID), _find_client_ids(entry.text)
        mine = self._name in client_ids or order_id in self._order_ids
        if mine and entry.outbound and order_id not in _NO_ORDER:
            self._order_ids.add(order_id)
            self._client_ids.update((entry.member, each) for each in client_ids)
        elif not entry.outbound or order_id in _NO_ORDER:
            mine = mine or any((entry.member, each) in self._client_ids for each in client_ids)
        if not entry.outbound:
            number = entry.member, value_of(entry.text, tags.MsgSeqNum)
            (self._numbers.add if mine else self._numbers.discard)(number)
        return mine

    def _learn(self, search: Search, values: set[str]) -> bool:
        needles = [f"={value}\x01".encode("latin-1", "replace") for value in values]
        return sum(map(self.has, search(lambda block: any(each in block.data for each in needles)))) > 0
