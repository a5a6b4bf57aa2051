"""A story as lines for a terminal."""

from collections.abc import Iterator
from typing import Final

from exchange.explain.story import Stake, Story

_INDENT: Final = " " * 4
_HEADINGS: Final = ("", "member", "id", "as", "size", "got", "why")
_NUMBERS: Final = (4, 5)


def story_lines(story: Story) -> Iterator[str]:
    """They hold members' text as it was sent."""
    yield f"{story.member} {' > '.join(story.client_ids)}"
    yield story.outcome
    day = ""
    for step in story.steps:
        date, _, time = step.time.partition("T")
        if date != day:
            day = date
            yield from ("", f"{date} (UTC)")
        yield f"{time.rstrip('Z')}  {step.text}"
        yield from (_INDENT + line for line in (*step.details, *_table(step.interest)))
    for note in story.notes:
        yield from ("", note)


def _table(interest: list[Stake]) -> list[str]:
    if not interest:
        return []
    rows = [_HEADINGS, *map(_cells, interest)]
    if not any(each.got for each in interest):
        rows = [row[:-2] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            cell.rjust(widths[at]) if at in _NUMBERS else cell.ljust(widths[at])
            for at, cell in enumerate(row)
        ).rstrip()
        for row in rows
    ]


def _cells(stake: Stake) -> tuple[str, ...]:
    size = f"{stake.size} ({stake.hidden} hidden)" if stake.hidden else str(stake.size)
    why = ": ".join(filter(None, (stake.rule, stake.arithmetic)))
    who = stake.member, stake.client_id, f"{stake.capacity} {stake.kind}"
    return "*" * stake.own, *who, size, str(stake.got), why
