"""The standard code for each family of refusal. FIX 4.2 has fewer of them than 4.4."""

from typing import Final, NamedTuple

from exchange.terms import RefusalCode


class Codes(NamedTuple):
    order_42: int  # OrdRejReason (103)
    order_44: int
    cancel_42: int  # CxlRejReason (102)
    cancel_44: int
    quote: int  # QuoteRejectReason (300) and QuoteEntryRejectReason (368), in both versions
    business: int  # BusinessRejectReason (380)


CODES: Final[dict[RefusalCode, Codes]] = {
    "unknown-series": Codes(1, 1, 2, 2, 1, 2),
    "unknown-class": Codes(1, 1, 2, 2, 1, 2),
    "unknown-member": Codes(0, 0, 2, 2, 9, 0),
    "unknown-order": Codes(5, 5, 1, 1, 5, 1),
    "too-late": Codes(4, 4, 0, 0, 4, 0),
    "duplicate": Codes(6, 6, 2, 6, 6, 0),
    "not-open": Codes(2, 2, 2, 2, 2, 0),
    "not-allowed": Codes(0, 0, 2, 2, 9, 0),
    "price": Codes(0, 99, 2, 2, 8, 0),
    "size": Codes(3, 13, 2, 2, 3, 0),
    "spread": Codes(0, 99, 2, 2, 7, 0),
    "rule": Codes(0, 99, 2, 2, 3, 0),
}
