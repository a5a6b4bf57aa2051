"""A message that passed validation, or one entry of a repeating group."""

from msgspec import Struct

Values = dict[int, str]


class Fields(Struct, gc=False):
    values: Values  # by tag. A message's include its header's, but BodyLength and CheckSum are empty.
    groups: dict[int, list["Fields"]]  # by the tag of the count

    def group(self, count_tag: int) -> list["Fields"]:
        return self.groups.get(count_tag, [])

    def only(self, *tags: int) -> Values:
        values = self.values
        return {tag: values[tag] for tag in tags if tag in values}
