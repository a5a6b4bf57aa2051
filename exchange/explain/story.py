"""An order's story as plain data, which is also its JSON. Prices are text, in the order's own terms."""

from msgspec import Struct


class Stake(Struct):
    """One order or quote at a price, and one share that it got. With two shares it has two of these."""

    member: str
    client_id: str
    kind: str
    capacity: str
    size: int  # that it had left, hidden size included
    hidden: int
    own: bool  # whether it is the order that is being explained
    got: int = 0
    rule: str = ""
    arithmetic: str = ""


class Nbbo(Struct):
    series: str
    bid: str | None
    ask: str | None


class Step(Struct):
    time: str
    kind: str
    text: str
    details: list[str] = []
    nbbo: list[Nbbo] = []  # when a request came: of its series, or of each leg
    interest: list[Stake] = []


class Story(Struct):
    member: str
    client_id: str
    date: str
    outcome: str
    order_id: int | None
    client_ids: list[str]  # across its replaces
    steps: list[Step]
    notes: list[str]
