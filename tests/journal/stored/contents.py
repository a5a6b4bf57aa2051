"""A journal's contents with every field under its name, so that a field that has moved shows."""

from msgspec import Struct

from exchange.market import Exchange
from gateway.journal.state import State

# A journal stores fields by position, so these could be renamed.
_NAMES_IN_V1 = {"echoed": "memo", "location": "place"}


def describe(batches):
    state = State()
    for batch in batches:
        state.fold(batch)
        yield from ({"time": time, "command": named(command)} for time, command in batch.commands())
        yield from ({"event": named(event)} for event in batch.events())
    yield {"hash": state.market.hash()}
    yield from ({"order": named(order)} for order in state.market.orders.values())
    yield {"counters": state.gateway.counters, "streams": named(state.gateway.streams)}
    stored = sorted(state.market.tables)
    exchange = Exchange(state.market)
    for name in stored:
        # The exchange has opened each table with its rows' own type.
        yield {"table": name, "rows": named(dict(exchange.ledger.tables.open(name, object).items()))}
    for member, used in state.market.used.items():
        yield {"member": member, "used": {each: named(exchange.find_order(member, each)) for each in used}}


def named(value):
    if isinstance(value, Struct):
        fields = {
            _NAMES_IN_V1.get(name, name): named(getattr(value, name)) for name in value.__struct_fields__
        }
        tag = value.__struct_config__.tag
        return {"is": tag, **fields} if tag else fields
    if isinstance(value, dict):
        return {key: named(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [named(each) for each in value]
    return value


def as_stored(today, stored):
    """Leaves out the fields that have been added since."""
    if isinstance(today, dict) and isinstance(stored, dict):
        return {key: as_stored(today[key], stored[key]) for key in stored if key in today}
    if isinstance(today, list) and isinstance(stored, list) and len(today) == len(stored):
        return list(map(as_stored, today, stored))
    return today
