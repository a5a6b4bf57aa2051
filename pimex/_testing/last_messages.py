"""Each member's last FIX messages, for the report of a failed test."""

from typing import Any, Final
from urllib.parse import quote as escape

from pimex._wire.operator import Operator

MESSAGES_EACH: Final = 20


def last_messages(operator: Operator) -> dict[str, str]:
    """By member, without broadcasts and heartbeats. Raises `OSError`."""
    found = {}
    for each in operator.call("GET", "/api/members")["members"]:
        route = f"/api/members/{escape(each['member'], safe='')}/log"
        messages = operator.call("GET", f"{route}?kinds=other,refusal&limit={MESSAGES_EACH}")["messages"]
        if messages:
            found[each["member"]] = "\n".join(map(_line, messages))
    return found


def _line(message: dict[str, Any]) -> str:
    raw, note = message["raw"].replace("\x01", "|"), message["note"] and f"  [{message['note']}]"
    line = f"{message['time'][11:-1]} {message['direction']:3} {message['name']} {raw}{note}"
    return line.encode("unicode_escape").decode()
