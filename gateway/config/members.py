"""The [[members]] tables."""

from gateway.config.listeners import is_loopback
from gateway.config.model import FixConfig, MemberConfig
from gateway.config.names import check_comp_id
from gateway.config.passwords import is_damaged_hash
from gateway.config.table import Table


def read_members(root: Table, fix: FixConfig) -> dict[str, MemberConfig]:
    members: dict[str, MemberConfig] = {}
    for table in root.tables("members", "id"):
        member = table.read(MemberConfig, firm=str(table.values.get("id")))
        check_comp_id(table, "id", member.id)
        if member.id in members:
            raise table.error("id", f"{member.id} is listed twice; give each member its own id")
        if member.id == fix.comp_id:
            raise table.error("id", f"{member.id} is the exchange's own [fix] comp_id; choose another")
        if not (member.firm.strip() and member.firm.isprintable() and len(member.firm) <= 64):
            raise table.error("firm", "must be a name of 1 to 64 printable characters")
        if member.password is not None and not member.password.isprintable():
            raise table.error("password", "has a control character, which a Logon cannot carry; remove it")
        if member.password is not None and is_damaged_hash(member.password):
            raise table.error("password", "the hash is damaged; paste the whole line from `pimex password`")
        if member.password is None and not is_loopback(fix.host):
            raise table.error(
                "password",
                f'missing; [fix] host "{fix.host}" is open to other machines, so every member needs a '
                "password or password_env",
            )
        members[member.id] = member
    if not members:
        raise root.error(
            "members", 'there is none; add a [[members]] table with id = "EAM1" and role = "eam"'
        )
    return members
