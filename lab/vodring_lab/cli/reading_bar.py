"""Shows on standard error how far a long trace has been read: a bar on a terminal, else a line now and then."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

_QUIET = 1.0  # real seconds before a bar appears
_LINE_EVERY = 5.0

showing = threading.Event()  # other displays keep quiet meanwhile, as two would draw over each other


@contextmanager
def reading_bar(trace: Path, size: int) -> Iterator[Callable[[int], object]]:
    from rich.console import Console
    from rich.progress import BarColumn, DownloadColumn, Progress, TextColumn, TimeRemainingColumn

    console = Console(stderr=True, markup=False, highlight=False, emoji=False)
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), DownloadColumn(), TimeRemainingColumn())
    bar = Progress(*columns, console=console, transient=True, redirect_stdout=False, redirect_stderr=False)
    task = bar.add_task(f"Reading {trace.name}", total=size)
    due = time.monotonic() + (_QUIET if console.is_terminal else _LINE_EVERY)

    def advance(done: int) -> None:
        nonlocal due
        bar.update(task, completed=done, description=f"{'Reading' if done < size else 'Finding views in'} {trace.name}")
        if time.monotonic() < due:
            return
        due = time.monotonic() + _LINE_EVERY
        if console.is_terminal:
            bar.start()
        else:
            console.print(f"Reading {trace.name}: {done / max(1, size):.0%}", soft_wrap=True)

    showing.set()
    try:
        yield advance
    finally:
        showing.clear()
        if bar.live.is_started:
            bar.stop()
