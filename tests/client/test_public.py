"""Every name and signature of the released `pimex` package, listed in released.txt, still works."""

import inspect
from dataclasses import is_dataclass
from pathlib import Path

import pimex
import pimex.feed
import pimex.testing

PROTOCOLS = {"__init__", "__enter__", "__exit__", "__aenter__", "__aexit__", "__aiter__", "__anext__"}


def describe(name, value):
    """Lines that give a public name's fields and call signatures, without annotations."""
    if not inspect.isclass(value):
        return [name]
    lines = [f"{name} is {base.__name__}" for base in value.__mro__[1:-1] if base.__module__ == "builtins"]
    lines += [f"{name}.{field}" for field in inspect.get_annotations(value) if not is_dataclass(value)]
    for member, found in inspect.getmembers(value):
        if member.startswith("_") and member not in PROTOCOLS:
            continue
        if isinstance(found, property):
            lines.append(f"{name}.{member}")
        elif inspect.isfunction(found):
            bare = [
                each.replace(annotation=each.empty) for each in inspect.signature(found).parameters.values()
            ]
            kind = "async " if inspect.iscoroutinefunction(found) else ""
            lines.append(f"{kind}{name}.{member}{inspect.Signature(bare)}")
    return [name, *lines]


def public_surface():
    return [
        line
        for module in (pimex, pimex.feed, pimex.testing)
        for name in module.__all__
        for line in describe(f"{module.__name__}.{name}", getattr(module, name))
    ]


def test_every_released_name_and_signature_stands():
    now = public_surface()

    def stands(released):
        """Parameters with defaults may have been added at the end."""
        start = released.removesuffix(")") + ", "
        added = [line.removeprefix(start).split(", ") for line in now if line.startswith(start)]
        return released in now or any(all("=" in each or each == "*" for each in tail) for tail in added)

    released = Path(__file__).with_name("released.txt").read_text().splitlines()
    assert [line for line in released if not stands(line)] == []


def test_the_released_fixtures_stand(pimex_config):
    assert pimex_config is None
    assert inspect.signature(pimex.testing.pimex_exchange).parameters.keys() == {"pimex_config", "request"}
