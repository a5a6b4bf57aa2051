"""Respells a recorded message for a member that has since logged on with the other version.

Without this, a fill that came while it was away would fail its engine's validation and be lost to it.
"""

from functools import cache

from gateway.fix.dialect.table import Field, dialect
from gateway.fix.peer import FIX42
from gateway.fix.routing import ROUTING_TAGS
from pimex._wire.framing import split_fields


def translate(msg_type: str, body: str, version: str) -> str | None:
    """Without the fields and values that `version` lacks; None if it cannot be said there at all."""
    table = dialect(version)
    if msg_type not in table.messages:
        return None
    fields = list(split_fields(body, {}))
    if msg_type == "8":
        fields = _execution_report(fields, version)
    known = _fields_of(version, msg_type)
    kept = [
        (tag, value)
        for tag, value in fields
        if tag in ROUTING_TAGS or (tag in known and known[tag].valid.fullmatch(value))
    ]
    layout, tags = table.messages[msg_type].body, {tag for tag, _ in kept}
    has_entries = all(group.first in tags for count, group in layout.groups.items() if count in tags)
    if not has_entries or not tags.issuperset(layout.required):
        return None
    return "".join(f"{tag}={value}\x01" for tag, value in kept)


def _execution_report(fields: list[tuple[int, str]], version: str) -> list[tuple[int, str]]:
    """FIX 4.2 tells a status report by ExecTransType and a fill by OrdStatus; 4.4 tells both by ExecType."""
    values = dict(fields)
    kind, status = values.get(150, ""), values.get(39, "")
    if version == FIX42:
        changes = {20: "3" if kind == "I" else "0", 150: status if kind in ("F", "I") else kind}
        changes |= {tag: "0" for tag in (32, 31) if tag not in values}
    else:
        changes = {150: "I" if values.get(20) == "3" else "F" if kind in ("1", "2") else kind}
        if status == "5":  # "replaced" is no longer a status
            changes[39] = "0" if values.get(14, "0") == "0" else "1"
    return [(tag, value) for tag, value in fields if tag not in changes] + list(changes.items())


@cache
def _fields_of(version: str, msg_type: str) -> dict[int, Field]:
    fields = dialect(version).messages[msg_type].body.every_field()
    return {tag: field for tag, field in fields.items() if field.native}
