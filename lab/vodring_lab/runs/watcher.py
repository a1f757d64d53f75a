"""How a run is followed and stopped from outside."""

from collections.abc import Callable

from vodring_loadgen.generator import Generator
from vodring_loadgen.readings import Readings


class Watcher:
    def __init__(self) -> None:
        self.stop = False  # the results so far are kept
        self.interrupt: Callable[[], object] | None = None  # set by the run while it has results that are not saved

    def ask_to_stop(self) -> None:
        """For a signal handler. Another thread may only set `stop`."""
        self.stop = True
        if self.interrupt:
            self.interrupt()

    def say(self, news: str) -> None:
        """Something has happened that is not a view."""

    def busy(self, doing: str) -> None:
        """A step begins in which no view plays, such as "starting 2,000 nodes". The next `look` ends it."""

    def look(self, generator: Generator, readings: Readings) -> None:
        """Called a few times a second while the workload plays."""
