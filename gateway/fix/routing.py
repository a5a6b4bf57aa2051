"""An answer goes back the way that its request came: in the header, sender and target change places."""

from typing import Final

from gateway.fix.fields import Values

_SUB_IDS: Final = {50: 57, 142: 143, 57: 50, 143: 142}
_REVERSED: Final = _SUB_IDS | {115: 128, 116: 129, 144: 145, 128: 115, 129: 116, 145: 144}

ROUTING_TAGS: Final = frozenset(_REVERSED)


def return_route(request: Values) -> str:
    """Header fields, so they go before any field of the body."""
    return _reverse(request, _REVERSED)


def return_sub_ids(logon: Values) -> str:
    """For session messages, which are on nobody's behalf."""
    return _reverse(logon, _SUB_IDS)


def _reverse(request: Values, tags: dict[int, int]) -> str:
    if ROUTING_TAGS.isdisjoint(request):
        return ""
    return "".join([f"{back}={request[there]}\x01" for there, back in tags.items() if request.get(there)])
