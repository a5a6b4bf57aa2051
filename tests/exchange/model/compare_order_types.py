"""The random stream for today's order types, in every combination, the refused ones too."""

from msgspec.structs import replace

from exchange.instructions import Instructions, updated
from tests.exchange.model.compare import Comparison
from tests.exchange.model.interest import OTHER
from tests.exchange.model.order_types import NasdaqOrderTypes, OrderTypes


class OrderTypesComparison(Comparison):
    def __init__(self, rules, seed):
        super().__init__(rules, False, seed)
        self.model = (OrderTypes if rules == "price-time" else NasdaqOrderTypes)(self.market.now)
        self.weights |= {self.order: 40, self.cross: 0, self.block: 0, self.respond: 0}

    def sometimes(self, chance, *values):
        return self.pick(values) if self.random.random() < chance else None

    def order(self):
        order = super().order()
        tif = self.sometimes(0.1, "gtd", "opg") or order.tif
        asked = Instructions(
            stop_price=self.sometimes(0.2, self.price(OTHER[order.side]), self.price(order.side) + 1),
            show=self.sometimes(0.3, 1, 2, 5, 10),
            iso=bool(self.sometimes(0.1, True)),
            post_only=self.sometimes(0.15, "cancel", "reprice") or "",
            all_or_none=bool(self.sometimes(0.4 if tif == "ioc" else 0.02, True)),
            expire_date="2034-01-01" if tif == "gtd" else "",
            preferred=self.sometimes(0.3 * (self.rules != "price-time"), "LEAD", "MM1", "MM2") or "",
        )
        if asked.stop_price:
            order = replace(order, order_type="stop-limit" if order.price else "stop")
        return replace(order, tif=tif, price=order.price or None, instructions=updated(None, asked))
