"""The values of MsgType that the session layer reads or writes."""

from typing import Final

HEARTBEAT: Final = "0"
TEST_REQUEST: Final = "1"
RESEND_REQUEST: Final = "2"
REJECT: Final = "3"
SEQUENCE_RESET: Final = "4"
LOGOUT: Final = "5"
LOGON: Final = "A"
BUSINESS_REJECT: Final = "j"

ADMIN: Final = frozenset((HEARTBEAT, TEST_REQUEST, RESEND_REQUEST, REJECT, SEQUENCE_RESET, LOGOUT, LOGON))
ORDERS: Final = frozenset(("D", "s", "AB", "As"))  # new orders and crosses, of one series or a spread
MARKET_DATA: Final = frozenset("WX")  # a snapshot and an incremental refresh
