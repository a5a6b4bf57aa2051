"""What every kind of request shares: it is acted on, or refused in the form proper to its type."""

from collections.abc import Callable
from typing import Final, NamedTuple

from exchange.commands import Command
from exchange.events import Refused
from exchange.terms import Refusal
from gateway.fix.app.codes import CODES
from gateway.fix.app.values import body
from gateway.fix.fields import Fields
from gateway.fix.peer import Peer
from gateway.sequencing.sequencer import Sequencer

_ID_TAGS: Final = (11, 548, 584, 324, 335)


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


def business_reject(peer: Peer, message: Fields, refusal: Refusal) -> None:
    values = message.values
    fields = {
        45: values.get(34),
        372: values[35],
        379: next((values[tag] for tag in _ID_TAGS if tag in values), None),
        380: CODES[refusal.code].business,
        58: refusal.text,
    }
    peer.send("j", body(fields))
