"""Why a well-framed message is invalid, and the Reject that says so."""

from enum import IntEnum
from typing import Final

from gateway.fix.routing import return_route
from pimex._wire import tags
from pimex._wire.framing import FIX42, join_fields


class Reason(IntEnum):
    """SessionRejectReason (373), as FIX 4.4 has it."""

    INVALID_TAG = 0
    REQUIRED_TAG_MISSING = 1
    TAG_NOT_IN_MESSAGE = 2
    NO_VALUE = 4
    BAD_VALUE = 5
    BAD_FORMAT = 6
    COMP_ID = 9
    SENDING_TIME = 10
    INVALID_TYPE = 11
    REPEATED_TAG = 13
    OUT_OF_ORDER = 14
    GROUP_ORDER = 15
    GROUP_COUNT = 16
    OTHER = 99


# The standard's names for them, which members' tools search for.
_TITLES: Final = {
    Reason.INVALID_TAG: "Invalid tag number",
    Reason.REQUIRED_TAG_MISSING: "Required tag missing",
    Reason.TAG_NOT_IN_MESSAGE: "Tag not defined for this message type",
    Reason.NO_VALUE: "Tag specified without a value",
    Reason.BAD_VALUE: "Value is incorrect (out of range) for this tag",
    Reason.BAD_FORMAT: "Incorrect data format for value",
    Reason.COMP_ID: "CompID problem",
    Reason.SENDING_TIME: "SendingTime accuracy problem",
    Reason.INVALID_TYPE: "Invalid MsgType",
    Reason.REPEATED_TAG: "Tag appears more than once",
    Reason.OUT_OF_ORDER: "Tag specified out of required order",
    Reason.GROUP_ORDER: "Repeating group fields out of order",
    Reason.GROUP_COUNT: "Incorrect NumInGroup count for repeating group",
    Reason.OTHER: "Other",
}


class Invalid(Exception):
    """Its text never quotes a value, which might be a password."""

    def __init__(self, reason: Reason, tag: int, detail: str = "") -> None:
        self.reason = reason
        self.tag = tag
        self.text = f"{_TITLES[reason]}: tag {tag}" + (f", {detail}" if detail else "")
        super().__init__(self.text)


def reject_body(version: str, header: dict[int, str], invalid: Invalid) -> str:
    has_reason = version != FIX42 or invalid.reason <= Reason.INVALID_TYPE  # the last that FIX 4.2 has
    return return_route(header) + join_fields(
        {
            tags.RefSeqNum: int(header[tags.MsgSeqNum]),
            tags.RefTagID: invalid.tag,
            tags.RefMsgType: header.get(tags.MsgType, ""),
            tags.SessionRejectReason: int(invalid.reason) if has_reason else "",
            tags.Text: invalid.text,
        }
    )


def unsupported_body(header: dict[int, str]) -> str:
    """A BusinessMessageReject, for a standard message of a type that we do not take."""
    return return_route(header) + join_fields(
        {
            tags.RefSeqNum: int(header[tags.MsgSeqNum]),
            tags.RefMsgType: header[tags.MsgType],
            tags.BusinessRejectReason: 3,
            tags.Text: "Unsupported Message Type",
        }
    )
