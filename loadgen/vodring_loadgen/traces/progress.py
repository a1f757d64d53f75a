"""Tells whoever started the program how far a trace has been read. By default nobody listens."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

Advance = Callable[[int], object]
"""Takes the number of bytes read from disk so far."""

Listener = Callable[[Path, int], AbstractContextManager[Advance]]
"""Takes the trace and its size on disk. Its context lasts until the views are ready."""

_listeners: list[Listener] = []


def listen(listener: Listener) -> None:
    _listeners[:] = [listener]


@contextmanager
def reading(trace: Path, size: int) -> Iterator[Advance]:
    if not _listeners:
        yield lambda _: None
        return
    with _listeners[0](trace, size) as advance:
        yield advance
