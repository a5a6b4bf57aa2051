"""The [[partitions]] tables: which process trades which classes, and where each listens.

Every partition reads the same file. Its own keys, such as `fix.port`, lie over the file's tables.
"""

import zlib
from itertools import combinations, product
from typing import Annotated, Final, NamedTuple

from msgspec import Meta, Struct

from exchange.spelling import suggest
from gateway.config.classes import ListedClass
from gateway.config.listeners import TABLES, Listeners
from gateway.config.model import SECRETS, Partition
from gateway.config.names import check_word
from gateway.config.table import Table
from pimex._wire.addresses import WILDCARDS, local_address

IDS_PER_PARTITION: Final = 10**12
_MAX_NUMBER: Final = 9_000  # keeps every id under 2**53, exact in JavaScript and in JSON readers like it


class Heading(Struct, kw_only=True):
    name: str
    number: Annotated[int, Meta(ge=0, le=_MAX_NUMBER)] | None = None
    classes: tuple[str, ...] = ()
    admin_urls: tuple[str, ...] = ()


class Site(NamedTuple):
    partition: Partition
    listeners: Listeners
    table: Table


def read_partitions(root: Table, classes: dict[str, ListedClass]) -> dict[str, Site]:
    tables = root.tables("partitions", "name")
    headings = [table.read(Heading, also=TABLES) for table in tables]
    homes = _assign(classes, tables, headings)
    sites: dict[str, Site] = {}
    for table, heading in zip(tables, headings, strict=True):
        check_word(table, "name", heading.name)
        if heading.name in sites:
            raise table.error("name", f"{heading.name} is listed twice; give each partition its own name")
        own = tuple(symbol for symbol in classes if homes[symbol] == heading.name)
        if not own:
            raise table.error("classes", 'there is none; add classes = ["XYZ"], or remove the partition')
        if not all(url.startswith(("http://", "https://")) for url in heading.admin_urls):
            raise table.error("admin_urls", 'each must be a URL such as "http://10.0.0.5:8080"')
        listeners = Listeners({name: _overlaid(root.table(name), table.table(name)) for name in TABLES})
        admin = listeners.admin
        # A number made from the name survives reordering, and the adding or removing of other partitions.
        number = zlib.crc32(heading.name.encode()) % _MAX_NUMBER + 1
        partition = Partition(
            name=heading.name,
            number=number if heading.number is None else heading.number,
            classes=own,
            admin_urls=tuple(url.rstrip("/") for url in heading.admin_urls)
            or (f"http://{local_address(admin.host, admin.port)}",),
        )
        sites[heading.name] = Site(partition, listeners, table)
    for first, second in combinations(sites.values(), 2):
        _check_apart(first, second)
    return sites


def _assign(classes: dict[str, ListedClass], tables: list[Table], headings: list[Heading]) -> dict[str, str]:
    """Each class's partition, whichever of the two names the other."""
    names = [heading.name for heading in headings]
    homes = {symbol: listed.partition for symbol, listed in classes.items() if listed.partition is not None}
    for symbol, name in homes.items():
        if name not in names:
            raise classes[symbol].table.error(
                "partition",
                f'"{name[:40]}" is not a partition; add it to [[partitions]], or {suggest(name, names)}',
            )
    for table, heading in zip(tables, headings, strict=True):
        for symbol in heading.classes:
            if symbol not in classes:
                raise table.error("classes", f'"{symbol[:40]}" is not a class; {suggest(symbol, classes)}')
            if homes.setdefault(symbol, heading.name) != heading.name:
                raise table.error("classes", f"{symbol} is on partition {homes[symbol]} too; keep it on one")
    for symbol, listed in classes.items():
        if names and symbol not in homes:
            raise listed.table.error("partition", f'missing; add partition = "{names[0]}", or another')
    return homes


def _overlaid(shared: Table, own: Table) -> Table:
    values = dict(shared.values)
    for secret in SECRETS:
        if own.values.keys() & {secret, f"{secret}_env"}:
            values.pop(secret, None)
            values.pop(f"{secret}_env", None)
    return Table(own.file, own.where if own.values else shared.where, values | own.values)


def _check_apart(first: Site, second: Site) -> None:
    name = first.partition.name
    if first.partition.number == second.partition.number:
        raise second.table.error(
            "number", f"{first.partition.number} is partition {name}'s too, so ids would repeat; set another"
        )
    for ours, theirs in product(first.listeners.sockets(), second.listeners.sockets()):
        # Two that listen on every interface may well be on two machines.
        if ours.clashes(theirs) and ours.host not in WILDCARDS and theirs.host not in WILDCARDS:
            tables = second.listeners.tables.items()
            table = next((key for key, table in tables if table is theirs.table), "udp.channels")
            fix = (
                'share one with [mqtt] broker = "mqtt://host:1883"'
                if table == "mqtt"
                else "give each its own"
            )
            raise second.table.error(
                f"{table}.{theirs.key}", f"partition {name} uses port {ours.port} too; {fix}"
            )
