"""An answer goes back the way that its request came: in the header, sender and target change places."""

from typing import Final

from gateway.fix.fields import Values
from pimex._wire import tags

_SUB_IDS: Final = {tags.SenderSubID: tags.TargetSubID, tags.SenderLocationID: tags.TargetLocationID}
_THIRD_PARTIES: Final = {
    tags.OnBehalfOfCompID: tags.DeliverToCompID,
    tags.OnBehalfOfSubID: tags.DeliverToSubID,
    tags.OnBehalfOfLocationID: tags.DeliverToLocationID,
}
_SUB_IDS.update({back: there for there, back in _SUB_IDS.items()})
_REVERSED: Final = _SUB_IDS | _THIRD_PARTIES | {back: there for there, back in _THIRD_PARTIES.items()}

ROUTING_TAGS: Final = frozenset(_REVERSED)


def return_route(request: Values) -> str:
    """Header fields, so they go before any field of the body."""
    return _reverse(request, _REVERSED)


def return_sub_ids(logon: Values) -> str:
    """For session messages, which are on nobody's behalf."""
    return _reverse(logon, _SUB_IDS)


def _reverse(request: Values, pairs: dict[int, int]) -> str:
    if ROUTING_TAGS.isdisjoint(request):
        return ""
    return "".join([f"{back}={request[there]}\x01" for there, back in pairs.items() if request.get(there)])
