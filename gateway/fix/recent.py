"""A member's last messages, for the operator. They are kept raw, and decoded only when someone looks."""

from collections import deque
from contextlib import suppress
from typing import Any, Final

from gateway.fix.dialect.table import Dictionary, dictionary
from pimex._wire import tags
from pimex._wire.framing import FIX42, FIX44, Garbled, split_fields

MAX_MESSAGES: Final = 100
MAX_CHARACTERS: Final = 1024
"""Of each. To decode a hundred whole mass quotes would hold up matching."""

_SECRETS: Final = frozenset(
    {tags.SecureDataLen, tags.SecureData, tags.RawDataLength, tags.RawData, tags.Password, tags.NewPassword}
)
_MASK: Final = "***"

Field = list[Any]
"""Its tag, name, value and meaning."""

Recent = deque[str | bytes]
"""Inbound messages as text, and outbound ones as bytes."""


def decode(message: str | bytes) -> dict[str, Any]:
    text = (message if isinstance(message, str) else message.decode("latin-1"))[:MAX_CHARACTERS]
    table = dictionary(FIX42 if text.startswith(f"{tags.BeginString}={FIX42}") else FIX44)
    fields = describe_fields(text, table)
    sent = next((value for tag, _, value, _ in fields if tag == tags.SendingTime), "")
    return {
        "direction": "in" if isinstance(message, str) else "out",
        "time": f"{sent[:4]}-{sent[4:6]}-{sent[6:8]}T{sent[9:]}Z" if sent else "",
        "fields": fields,
        "truncated": not fields or fields[-1][0] != tags.CheckSum,
    }


def describe_fields(text: str, table: Dictionary) -> list[Field]:
    fields = []
    with suppress(Garbled):  # the end of one that was cut short
        for tag, value in split_fields(text, table.lengths):
            fields.append(_describe(table, tag, value))
    return fields


def _describe(table: Dictionary, tag: int, value: str) -> Field:
    field = table.fields.get(tag)
    if field is None:
        return [tag, "", value, ""]
    if tag in _SECRETS:
        return [tag, field.name, _MASK, ""]
    if tag == tags.MsgType and value in table.messages:
        return [tag, field.name, value, table.messages[value].name]
    return [tag, field.name, value, field.values.get(value, "").replace("_", " ")]
