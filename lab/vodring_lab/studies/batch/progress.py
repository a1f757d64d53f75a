"""A batch's progress on standard error: a bar on a terminal, else a line now and then."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn, TimeRemainingColumn

_LINE_EVERY = 5.0  # real seconds


@contextmanager
def showing_progress(title: str | None, done: int, total: int) -> Iterator[Callable[[], None]]:
    """Gives the function to call after each run. Without a title nothing is shown."""
    console = Console(stderr=True, markup=False, highlight=False, emoji=False, quiet=title is None, soft_wrap=True)
    if done:
        console.print(f"{title}: {done:,} of {total:,} runs are kept from before")
    columns = (BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), TimeRemainingColumn())
    bar = Progress(
        TextColumn("{task.description}", markup=False),
        *columns,
        console=console,
        transient=True,
        refresh_per_second=2,
        speed_estimate_period=3600,
        redirect_stdout=False,
        disable=not console.is_terminal,
    )
    task, next_line = bar.add_task(title or "", total=total, completed=done), time.monotonic() + _LINE_EVERY

    def advance() -> None:
        nonlocal done, next_line
        done += 1
        bar.advance(task)
        if not console.is_terminal and (done == total or time.monotonic() >= next_line):
            next_line = time.monotonic() + _LINE_EVERY
            console.print(f"{title}: {done:,} of {total:,} runs")

    with bar:
        yield advance
