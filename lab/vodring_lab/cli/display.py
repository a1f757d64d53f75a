"""What a run shows on standard error while it plays: a live view on a terminal, else a line now and then."""

import threading
import time
from typing import Self

from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from vodring.scenario import Scenario
from vodring.scenario.units import about_duration
from vodring_lab.cli import reading_bar
from vodring_lab.cli.summary import bar, sources_table
from vodring_lab.runs.watcher import Watcher
from vodring_loadgen.generator import Generator
from vodring_loadgen.readings import Readings, Status

_REDRAW_EVERY = 0.5  # real seconds; drawing takes the viewers' event loop a few milliseconds
_LINE_EVERY = 5.0
_LONG_STEP = 2.0
_MOST_NODES = 12


class Display(Watcher):
    def __init__(self, scenario: Scenario, mode: str, foreign: bool = False) -> None:
        super().__init__()
        self._console = Console(stderr=True, markup=False, highlight=False, emoji=False)
        self._live = Live(
            console=self._console, auto_refresh=False, transient=True, redirect_stdout=False, redirect_stderr=False
        )
        self.describe(scenario, mode, foreign)
        self._step: tuple[str, float] | None = None  # what is being done while no view plays, and since when
        self._closed = threading.Event()
        self._every = _REDRAW_EVERY if self._console.is_terminal else _LINE_EVERY
        self._next = time.monotonic() + (0 if self._console.is_terminal else _LINE_EVERY)
        self._drawn: dict[str, Status] = {}
        self._silent: set[str] = set()

    def describe(self, scenario: Scenario, mode: str, foreign: bool = False) -> None:
        policies = dict.fromkeys(group.caching.policy.rpartition(":")[2] for group in scenario.groups)
        self._title = f"{scenario.source}: {'another server' if foreign else ' and '.join(policies)}, {mode}"

    def __enter__(self) -> Self:
        threading.Thread(target=self._show_long_steps, daemon=True).start()
        if self._console.is_terminal:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()
        self._live.stop()

    def say(self, news: str) -> None:
        self._console.print(news, soft_wrap=True)

    def busy(self, doing: str) -> None:
        self._step = doing, time.monotonic()

    def _show_long_steps(self) -> None:
        said, next_line = None, 0.0
        while not self._closed.wait(_REDRAW_EVERY or 1):
            step, now = self._step, time.monotonic()
            if step is None or now - step[1] < _LONG_STEP or reading_bar.showing.is_set():
                continue
            line = f"{self._title}: {step[0]} ({now - step[1]:.0f} s)"
            if self._console.is_terminal:
                self._live.update(Text(line), refresh=True)
            elif step is not said or now >= next_line:
                said, next_line = step, now + _LINE_EVERY
                self.say(line)

    def look(self, generator: Generator, readings: Readings) -> None:
        self._step = None
        if time.monotonic() < self._next:
            return
        self._next = time.monotonic() + self._every
        clock = about_duration(generator.context.clock.now() - generator.zero)
        under_way = generator.started - generator.ended
        done = f"{generator.ended:,} of {generator.total:,} views"
        if generator.warming:
            done = f"warming up until the figures settle: {generator.warmup:,} views"
        progress = f"{done}, {under_way:,} under way, at {clock}"
        if not self._console.is_terminal:
            self.say(f"{self._title}: {progress}")
            return
        self._notice_silence(readings)
        figures = generator.tally.to_dict()
        trouble = f"{figures['rejected']:,} rejected, {figures['failed']:,} failed, "
        trouble += f"{figures['stall_ratio']:.2%} rebuffering"
        share = 0 if generator.warming else generator.ended / (generator.total or 1)
        self._live.update(
            Group(
                Text(self._title, "bold"),
                Text.assemble(
                    bar(share, "white", 24),
                    "  ",
                    progress,
                ),
                sources_table(figures) if figures["views"] else Text("\nWarming up; no measured view has ended yet.\n"),
                Text(trouble + "\n"),
                _caches(readings, self._silent),
            ),
            refresh=True,
        )

    def _notice_silence(self, readings: Readings) -> None:
        """All nodes are read together, so one that kept its old status while others got new ones did not answer."""
        unchanged = {node for node, status in readings.latest.items() if status is self._drawn.get(node)}
        if len(unchanged) < len(readings.latest):
            self._drawn, self._silent = dict(readings.latest), unchanged


def _caches(readings: Readings, silent: set[str]) -> Table:
    """Only a live run has readings of its caches while it plays."""
    cells = []
    for node, status in readings.latest.items():
        if node in silent:
            cells.append(Text(f"{node:<10} no answer", "red"))
        elif "boot" in status and not status["up"]:
            cells.append(Text(f"{node:<10} down", "red"))
        elif "boot" in status and status.get("capacity"):
            fill = bar(status["filled"] / status["capacity"], "green", 10)
            cells.append(Text.assemble(f"{node:<10} ", fill, f" {status['videos']:>3} videos"))
    table = Table.grid(padding=(0, 3))
    half = (min(len(cells), _MOST_NODES) + 1) // 2
    for row in range(half):
        table.add_row(*cells[:_MOST_NODES][row::half])
    return table
