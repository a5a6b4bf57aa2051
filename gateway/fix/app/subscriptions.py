"""Standing requests of one kind, each known by its member and id. They end with the connection."""

from collections.abc import Collection, Hashable
from typing import Final, Generic, TypeVar

from exchange.terms import MAX_ID_LENGTH, Refusal
from gateway.fix.dialect.values import label

SUBSCRIBE: Final = "1"  # a SubscriptionRequestType
UNSUBSCRIBE: Final = "2"
MAX_SUBSCRIPTIONS: Final = 10_000
MAX_FOR_A_SUBJECT: Final = 10

Terms = TypeVar("Terms")


class Subscriptions(Generic[Terms]):
    def __init__(self, id_tag: int) -> None:
        self._id_name = label(id_tag)
        self._subjects: dict[str, dict[str, Hashable]] = {}  # by member, then id
        self._terms: dict[tuple[str, Hashable], dict[str, Terms]] = {}  # by member and subject, then id

    def __bool__(self) -> bool:
        return bool(self._terms)

    def has_any(self, member: str) -> bool:
        return bool(self._subjects.get(member))

    def find(self, member: str, subject: Hashable) -> Collection[tuple[str, Terms]]:
        """Each request's id and terms."""
        return self._terms.get((member, subject), {}).items()

    def add(self, member: str, request_id: str, subject: Hashable, terms: Terms) -> None:
        subjects = self._subjects.setdefault(member, {})
        if request_id in subjects:
            raise Refusal("duplicate", f"{self._id_name} is in use")
        if len(request_id) > MAX_ID_LENGTH:
            raise Refusal("rule", f"{self._id_name} is at most {MAX_ID_LENGTH} characters")
        if len(subjects) >= MAX_SUBSCRIPTIONS:
            raise Refusal("rule", f"a member may have at most {MAX_SUBSCRIPTIONS} such subscriptions")
        if len(self.find(member, subject)) >= MAX_FOR_A_SUBJECT:
            raise Refusal("rule", f"a member may subscribe to this at most {MAX_FOR_A_SUBJECT} times")
        subjects[request_id] = subject
        self._terms.setdefault((member, subject), {})[request_id] = terms

    def end(self, member: str, request_id: str) -> None:
        subjects = self._subjects.get(member, {})
        if request_id not in subjects:
            raise Refusal("unknown-order", f"no subscription has this {self._id_name}")
        key = member, subjects.pop(request_id)
        del self._terms[key][request_id]
        if not self._terms[key]:
            del self._terms[key]

    def forget(self, member: str) -> None:
        for subject in self._subjects.pop(member, {}).values():
            self._terms.pop((member, subject), None)
