"""Changing a live order's price or size."""

from exchange.events import Replaced
from exchange.order import Order
from exchange.series import Series


def amend(series: Series, order: Order, client_id: str, price: int, quantity: int) -> bool:
    """Returns whether the order kept its place. If not, it is lifted and the caller must place it."""
    ledger, original_id = series.ledger, order.client_id
    if client_id != original_id:
        ledger.accounts[order.member].rename(order, client_id)
    keeps_place = price == order.price and quantity < order.quantity
    if keeps_place:
        series.reduce(order, order.quantity - quantity)
    else:
        series.renew(order)
        order.price, order.leaves = price, quantity - order.filled
    order.quantity = quantity
    ledger.events.append(Replaced(ledger.now, order.__copy__(), original_id))
    return keeps_place


def end_at_filled(series: Series, order: Order, client_id: str) -> None:
    """For a replace down to what has filled, or below: that becomes the order's size, so it is filled."""
    ledger, original_id = series.ledger, order.client_id
    ledger.accounts[order.member].rename(order, client_id)
    order.quantity = order.filled
    series.reduce(order, order.leaves)
    ledger.events.append(Replaced(ledger.now, order.__copy__(), original_id))
