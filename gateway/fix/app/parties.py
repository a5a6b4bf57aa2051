"""The firms, clients and traders that an order names: a group in FIX 4.4, and four fields in 4.2."""

from typing import Final

from gateway.fix.app.values import body
from gateway.fix.fields import Fields, Values

PARTY_FIELDS: Final = frozenset((76, 109, 439, 440))

_ROLES: Final = {76: "1", 109: "3", 439: "4"}  # PartyRole (452): executing firm, client, clearing firm
_POSITION_ACCOUNT: Final = "38"
_ACCOUNT_NUMBER: Final = "10"  # a PartySubIDType (803)
_PROPRIETARY: Final = "D"  # a PartyIDSource (447)


def write_parties(message: Fields) -> str:
    """The entries of its Parties group, without their count, each field in its standard place."""
    text = ""
    for party in message.groups.get(453, ()):
        subs = party.groups.get(802, [])
        text += body({tag: party.values.get(tag) for tag in (448, 447, 452)} | {802: str(len(subs) or "")})
        text += "".join([body({523: sub.values[523], 803: sub.values.get(803)}) for sub in subs])
    return text


def party_group(entries: str, values: Values, owner: str = "") -> str:
    """For 4.4: the owner of a drop copy's order, the entries as sent, then 4.2's fields as entries."""
    if owner:
        entries = _entry(owner, _ROLES[76]) + entries
    for tag, role in _ROLES.items():
        if tag in values:
            entries += _entry(values[tag], role)
    if 440 in values and 439 in values:  # the clearing firm's is the last entry
        entries += body({802: 1, 523: values[440], 803: _ACCOUNT_NUMBER})
    elif 440 in values:
        entries += _entry(values[440], _POSITION_ACCOUNT)
    count = f"\N{SOH}{entries}".count("\N{SOH}448=")
    return f"453={count}\N{SOH}{entries}" if count else ""


def party_fields(entries: str) -> Values:
    """For 4.2: the first party of each role that has a field there."""
    by_role: dict[str, str] = {}
    party = ""
    for field in entries.split("\N{SOH}"):
        tag, _, value = field.partition("=")
        if tag == "448":
            party = value
        elif tag == "452":
            by_role.setdefault(value, party)
    roles = _ROLES | {440: _POSITION_ACCOUNT}
    return {tag: by_role[role] for tag, role in roles.items() if role in by_role}


def _entry(party: str, role: str) -> str:
    return body({448: party, 447: _PROPRIETARY, 452: role})
