"""How a run is followed and stopped from outside."""

from vodring_loadgen.generator import Generator
from vodring_loadgen.readings import Readings


class Watcher:
    def __init__(self) -> None:
        self.stop = False  # set from a signal handler or another thread; the results so far are kept

    def say(self, news: str) -> None:
        """Something has happened that is not a view."""

    def look(self, generator: Generator, readings: Readings) -> None:
        """Called a few times a second while the workload plays."""
