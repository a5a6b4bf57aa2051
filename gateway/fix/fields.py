"""A message that passed validation, or one entry of a repeating group."""

from collections.abc import Sequence

from msgspec import Struct

from exchange.commands import QuoteEntry

Values = dict[int, str]


class Fields(Struct, gc=False):
    values: Values  # by tag. A message's include its header's, but BodyLength and CheckSum are empty.
    groups: dict[int, list["Fields"]]  # by the tag of the count
    quotes: Sequence[QuoteEntry] = ()  # in place of a quote set's group, if its entries say no more

    def group(self, count_tag: int) -> list["Fields"]:
        return self.groups.get(count_tag, [])

    def only(self, *tags: int) -> Values:
        values = self.values
        return {tag: values[tag] for tag in tags if tag in values}
