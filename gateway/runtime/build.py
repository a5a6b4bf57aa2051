"""Which build of the hot modules is installed."""

from importlib.machinery import ExtensionFileLoader
from importlib.util import find_spec


def is_compiled() -> bool:
    spec = find_spec("exchange.series")
    return spec is not None and isinstance(spec.loader, ExtensionFileLoader)
