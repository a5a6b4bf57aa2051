"""The progress bar of a recorded market, in the demo and in a test."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TextIO

Show = Callable[[str, int, int | None], None]
"""Takes what is being done, how much of it is, and the total if that is known."""


@contextmanager
def progress_bar(name: str, stream: TextIO | None) -> Iterator[Show]:
    """It shows only on a terminal."""
    if stream is None or not stream.isatty():
        yield lambda step, done, total: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TextColumn("{task.completed:,.0f}"),
        TimeRemainingColumn(),
    )
    with Progress(
        *columns, console=Console(file=stream), transient=True, redirect_stdout=False, redirect_stderr=False
    ) as bar:
        task = bar.add_task(name, total=None)
        yield lambda step, done, total: bar.update(
            task, description=f"{step} {name}", completed=done, total=total
        )
