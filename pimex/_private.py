"""The way to pimex's private packages, whose plain names a user's own modules may have taken."""

import importlib
import importlib.util
import sys
from collections.abc import Callable
from pathlib import Path


def check_not_shadowed() -> None:
    home = Path(__file__).resolve().parents[1]
    for package in ("gateway", "exchange"):
        spec = sys.modules[package].__spec__ if package in sys.modules else importlib.util.find_spec(package)
        found = spec and (spec.origin or next(iter(spec.submodule_search_locations or ()), None))
        if not found or Path(found).resolve().parent != home / package:
            raise ImportError(
                f"pimex needs its own package {package!r}, but {found or 'another module'} has that name; "
                "rename it, or move it inside a package"
            )


def lazy_exports(exporter: str, homes: dict[str, tuple[str, ...]]) -> Callable[[str], object]:
    """A module's `__getattr__`, given the names that each private module supplies."""

    def find(name: str) -> object:
        for home, names in homes.items():
            if name in names:
                check_not_shadowed()
                value = getattr(importlib.import_module(home), name)
                setattr(sys.modules[exporter], name, value)
                return value
        raise AttributeError(f"module {exporter!r} has no attribute {name!r}")

    return find
