"""Ctrl-C and SIGTERM end a run promptly in every phase, and keep whatever it has measured."""

import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from typing import TYPE_CHECKING

from vodring_lab.cli.common import INTERRUPTED

if TYPE_CHECKING:
    from vodring_lab.runs.watcher import Watcher

_GRACE = 0.5  # real seconds for a step without views to end by itself, such as writing result.json
_TIME_TO_SAVE = 1.3  # real seconds after SIGTERM; then the report is left out, once result.json is written


@contextmanager
def stopping_on_signals(watcher: "Watcher") -> Iterator[None]:
    """A run that is playing stops and is saved; any other step is broken off. So is saving, by a second signal.

    Stray prints go to standard error meanwhile.
    """

    def break_off(*_: object) -> None:
        if watcher.interrupt is None:
            signal.setitimer(signal.ITIMER_REAL, 0)
            raise SystemExit(INTERRUPTED)

    def ask_to_stop(number: int, _: object) -> None:
        if watcher.stop:
            raise SystemExit(INTERRUPTED)
        watcher.ask_to_stop()
        if watcher.interrupt is None or number == signal.SIGTERM:
            signal.setitimer(signal.ITIMER_REAL, _TIME_TO_SAVE if watcher.interrupt else _GRACE, _GRACE / 5)

    handlers: dict[int, Callable[..., None]] = {
        signal.SIGINT: ask_to_stop,
        signal.SIGTERM: ask_to_stop,
        signal.SIGALRM: break_off,
    }
    before = {number: signal.signal(number, handler) for number, handler in handlers.items()}
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        for number, handler in before.items():
            signal.signal(number, handler)
