"""What an order may ask for beyond its type, price, size and time in force."""

from msgspec import Struct


class Instructions(Struct, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    """Stored by field name, and only where given: a default must mean "not asked for"."""

    stop_price: int | None = None
