"""What every kind of request shares: it is acted on, or refused in the form proper to its type."""

from collections.abc import Callable
from typing import Final, NamedTuple

import structlog

from exchange.commands import Command
from exchange.events import Refused
from exchange.terms import Refusal
from gateway.fix.dialect.codes import CODES
from gateway.fix.dialect.values import body, tags_named
from gateway.fix.fields import Fields
from gateway.fix.peer import Peer
from gateway.sequencing.sequencer import Sequencer
from pimex._wire import tags

NOT_LISTED: Final = ("unknown-series", "unknown-class")
_ID_TAGS: Final = tags_named("ClOrdID CrossID MassStatusReqID SecurityStatusReqID TradSesReqID")


class Handler(NamedTuple):
    act: Callable[[Peer, Fields], None]  # raises Refusal before it has changed anything
    refuse: Callable[[Peer, Fields, Refusal], None]


def submit(sequencer: Sequencer, command: Command) -> None:
    """Raises the market's refusal, so that it is answered like one of the gateway's own."""
    events = sequencer.submit(command)
    if events:
        last = events[-1]
        if type(last) is Refused:
            raise Refusal(last.code, last.text)


def failure(peer: Peer) -> Refusal:
    """Logs a fault of ours that left the market untouched, so that only this request need fail."""
    structlog.get_logger().exception("failed on a request", member=peer.member.id)
    return Refusal("rule", "the exchange failed on this message")


def business_reject(peer: Peer, message: Fields, refusal: Refusal) -> None:
    values, request_id = message.values, next(iter(message.only(*_ID_TAGS).values()), None)
    which = body(RefSeqNum=values.get(tags.MsgSeqNum), RefMsgType=values[tags.MsgType])
    reason = body(BusinessRejectRefID=request_id, BusinessRejectReason=CODES[refusal.code].business)
    peer.send("j", which + reason + body(Text=refusal.text))
