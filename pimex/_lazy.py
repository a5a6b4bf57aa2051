"""Names that are imported on first use."""

import importlib
from collections.abc import Callable


def lazy_exports(exporter: str, homes: dict[str, tuple[str, ...]]) -> Callable[[str], object]:
    """A module's `__getattr__`, given the names that each private module supplies."""

    def find(name: str) -> object:
        for home, names in homes.items():
            if name in names:
                return getattr(importlib.import_module(home), name)
        raise AttributeError(f"module {exporter!r} has no attribute {name!r}")

    return find
