"""A message that passed validation, or one entry of a repeating group.

Any tag can be looked up in `values`. But making that dictionary costs as much as parsing, so what the parser
read in one step stays a row of values until somebody asks for it. The paths of orders and quotes never do:
they `pick` the few tags that they need.
"""

from collections.abc import Callable
from operator import itemgetter

Values = dict[int, str]
Row = tuple[str, ...]


class Pick:
    """Two or more tags to read at once. In place of a tag, a set stands for whichever of them is there."""

    def __init__(self, *wanted: int | frozenset[int]) -> None:
        self._wanted = wanted

    def among(self, values: Values) -> list[int]:
        """The tag to read for each that is wanted, or 0 for none."""
        tags = []
        for each in self._wanted:
            if isinstance(each, int):
                tags.append(each if each in values else 0)
            else:
                tags.append(0 if each.isdisjoint(values) else min(each.intersection(values)))
        return tags


class Columns:
    """The tag of each value in a row. A row ends with one extra, empty value, which absent tags read."""

    def __init__(self, template: Values, tags: tuple[int, ...]) -> None:
        self.template = template  # every tag in order, with the values that are not in the row
        self._tags = tags
        self._getters: dict[Pick, Callable[[Row], Row]] = {}

    def values(self, row: Row) -> Values:
        values = self.template.copy()
        values.update(zip(self._tags, row))  # noqa: B905 (a keyword would slow it)
        return values

    def getter(self, pick: Pick) -> Callable[[Row], Row]:
        getter = self._getters.get(pick)
        if getter is None:
            places = [self._tags.index(tag) if tag else -1 for tag in pick.among(self.template)]
            getter = self._getters[pick] = itemgetter(*places)
        return getter


class Fields:
    __slots__ = ("_columns", "_row", "_values", "groups")

    def __init__(
        self,
        values: Values | None,
        groups: dict[int, list["Fields"]],
        columns: Columns | None = None,
        row: Row = (),
    ) -> None:
        """Takes either `values`, or `columns` and a `row`."""
        self.groups = groups  # by the tag of the count
        self._values = values
        self._columns = columns
        self._row = row

    @property
    def values(self) -> Values:
        """By tag. A message's include its header's, but BodyLength and CheckSum are empty."""
        if self._values is None:
            assert self._columns is not None
            self._values = self._columns.values(self._row)
        return self._values

    def has(self, tag: int) -> bool:
        return tag in (self.values if self._columns is None else self._columns.template)

    def group(self, count_tag: int) -> list["Fields"]:
        return self.groups.get(count_tag, [])

    def only(self, *tags: int) -> Values:
        values = self.values
        return {tag: values[tag] for tag in tags if tag in values}

    def pick(self, pick: Pick) -> Row:
        """Empty for a tag that is absent. Not for BeginString or MsgType, which no row holds."""
        if self._columns is not None:
            return self._columns.getter(pick)(self._row)
        values = self.values
        return tuple([values[tag] if tag else "" for tag in pick.among(values)])
