"""From a TOML file to a checked `Config`."""

import re
import tomllib
from decimal import Decimal
from pathlib import Path
from typing import Final

from exchange.instruments import parse_instrument
from exchange.listing import Listing, MemberListing
from exchange.spelling import suggest
from gateway.base.errors import UserError
from gateway.config.classes import ListedClass, read_classes
from gateway.config.listeners import TABLES, Listeners
from gateway.config.members import read_members
from gateway.config.model import Config, Partition
from gateway.config.partitions import IDS_PER_PARTITION, read_partitions
from gateway.config.table import Table
from gateway.config.text import read_text
from gateway.config.times import read_clock, read_schedule

BUILT_IN: Final = Path(__file__).with_name("built_in.toml")
MAX_KEY_PARTS: Final = 16

_TEXT_OR_COMMENT: Final = re.compile(
    r'"""(?:\\.|[^"]|"(?!""))*+"{0,5}|"(?:\\.|[^"\n])*+"?|'
    r"'''(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*+'?|#[^\n]*+",
    re.DOTALL,
)
_LONG_KEY: Final = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{MAX_KEY_PARTS}}}")


def load_config(path: Path | None, partition: str | None = None, for_market: bool = False) -> Config:
    """The built-in configuration if `path` is None. Raises `UserError` for any mistake.

    With `for_market`, classes and series may be left for a recorded market to bring.
    """
    configs = load_partitions(path, for_market)
    if partition in configs:
        return configs[partition]
    source, names = next(iter(configs.values())).source, [name for name in configs if name is not None]
    if partition is None:
        raise UserError(f"{source} has partitions; choose one with --partition: {', '.join(names)}")
    if not names:
        raise UserError(f"{source} has no [[partitions]]; leave out --partition")
    raise UserError(f"{source} has no partition {partition!r}; {suggest(partition, names)}")


def load_if_given(path: Path | None, partition: str | None) -> Config | None:
    """For a command that reads a journal, and needs a configuration only to find one on NATS."""
    return load_config(path, partition) if path or partition else None


def load_partitions(path: Path | None, for_market: bool = False) -> dict[str | None, Config]:
    """Each partition's view by its name; for a file with no partitions, the one view under None."""
    root = parse_toml(path or BUILT_IN)
    root.check_keys([*TABLES, "schedule", "clock", "members", "classes", "partitions"])
    shared = Listeners({name: root.table(name) for name in TABLES})
    schedule, clock = read_schedule(root.table("schedule")), read_clock(root.table("clock"))
    classes = read_classes(root, read_members(root, shared.fix), for_market)
    sites = read_partitions(root, classes)
    partitions = tuple(site.partition for site in sites.values())
    homes = _root_homes(classes, partitions)

    def view(listeners: Listeners, partition: Partition | None) -> Config:
        members = tuple(read_members(root, listeners.fix).values())
        own = [classes[symbol] for symbol in (partition.classes if partition else classes)]
        listing = Listing(
            members=tuple(MemberListing(m.id, m.role, m.firm, m.max_live_orders) for m in members),
            classes=tuple(listed.listing for listed in own),
            first_id=partition.number * IDS_PER_PARTITION + 1 if partition else 1,
            elsewhere={root: name for root, name in homes if partition and name != partition.name},
        )
        return Config(
            members=members,
            listing=listing,
            source=str(path) if path else "the built-in configuration",
            fix=listeners.fix,
            admin=listeners.admin,
            mqtt=listeners.mqtt,
            udp=listeners.udp,
            journal=listeners.journal,
            schedule=schedule,
            clock=clock,
            partitions=partitions,
            partition=partition,
            notes=tuple(
                f'class {listed.listing.symbol}: {key} has no effect under "{listed.listing.rules}" rules'
                for listed in own
                for key in listed.unused_settings
            ),
        )

    if not sites:
        return {None: view(shared, None)}
    return {name: view(site.listeners, site.partition) for name, site in sites.items()}


def _root_homes(classes: dict[str, ListedClass], partitions: tuple[Partition, ...]) -> list[tuple[str, str]]:
    pairs = (
        (root, partition.name)
        for partition in partitions
        for symbol in partition.classes
        for root in {symbol, *(parse_instrument(name).root for name in classes[symbol].listing.series)}
    )
    return sorted(pairs, key=lambda pair: pair[0])


def parse_toml(path: Path) -> Table:
    text = read_text(path)
    # Text copied from a web page is indented with no-break spaces.
    text = re.sub(r"(?m)^[ \t\xa0]+", "", text)
    _check_key_depth(path, text)
    try:
        return Table(path, "", tomllib.loads(text, parse_float=Decimal))
    except tomllib.TOMLDecodeError as error:
        raise UserError(f"{path}: {_explain(str(error), text)}") from None
    except (ValueError, ArithmeticError, RecursionError):
        raise UserError(f"{path}: a number is too long or a value nests too deeply; simplify it") from None


def _check_key_depth(path: Path, text: str) -> None:
    """The parser's memory grows with the square of a dotted key's parts."""
    bare = _TEXT_OR_COMMENT.sub(lambda text: "x" + "\n" * text[0].count("\n"), text)
    if key := _LONG_KEY.search(bare):
        line = bare.count("\n", 0, key.start()) + 1
        raise UserError(
            f"{path}: line {line}: a key is over the limit of {MAX_KEY_PARTS} dotted parts; shorten it"
        )


def _explain(problem: str, text: str) -> str:
    """Names the line's key but never shows its value, which may be a secret."""
    number = re.search(r"at line (\d+)", problem)
    line = text.split("\n")[int(number[1]) - 1] if number else text.rstrip().rpartition("\n")[2]
    if re.search("[\u2018\u2019\u201c\u201d\u201e\xa0]", line):
        fix = 'retype the line with straight quotes (") and plain spaces'
    elif "\\" in line:
        fix = "put a value with backslashes in single quotes"
    elif "overwrite" in problem or "twice" in problem:
        fix = "give each key and table once, and start each member or class with [[double brackets]]"
    else:
        fix = 'write key = value, with text in "quotes" and lists in [brackets]'
    key = re.match(r"([\w.-]{1,60}) *=", line)
    return f"{key[1] + ': ' if key else ''}not valid TOML: {problem}; {fix}"
