"""Changing a live order's price or size."""

from exchange.events import Replaced
from exchange.order import Order
from exchange.series import Series


def amend(series: Series, order: Order, client_id: str, price: int, quantity: int) -> bool:
    """Returns whether the order kept its place. If not, it is lifted and the caller must place it."""
    ledger, original_id = series.ledger, order.client_id
    if client_id != original_id:
        account = ledger.accounts[order.member]
        account.live[client_id] = account.live.pop(original_id)
        account.use(original_id)
        order.client_id = client_id
    keeps_place = price == order.price and quantity < order.quantity
    if keeps_place:
        series.reduce(order, order.quantity - quantity)
    else:
        series.renew(order)
        order.price, order.leaves = price, quantity - order.filled
    order.quantity = quantity
    ledger.events.append(Replaced(ledger.now, order.__copy__(), original_id))
    return keeps_place
