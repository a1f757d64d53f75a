"""views.csv: one row for each measured view, written as it ends."""

import csv
from typing import TextIO

from vodring_loadgen.players.player import Player

COLUMNS = (
    "view", "time", "proxy", "video", "outcome", "source", "wait_seconds", "stalled_seconds", "watched_seconds",
    "bytes", "cached_bytes", "corrupt", "error",
)  # fmt: skip


def as_text(cell: str) -> str:
    """Keeps a spreadsheet from running a name as a formula."""
    return f"'{cell}" if cell.lstrip(" ")[:1] in ("=", "+", "-", "@", "\t", "\r", "\n") else cell


class ViewLog:
    def __init__(self, file: TextIO) -> None:
        self._writer = csv.writer(file)
        self._writer.writerow(COLUMNS)

    def add(self, view: Player) -> None:
        visit, size = view.visit, sum(view.by_source.values())
        self._writer.writerow(
            (
                visit.number,
                f"{visit.time:.6f}",
                visit.proxy,
                as_text(visit.video.id),
                view.outcome,
                view.source,
                "" if view.wait is None else f"{view.wait:.6f}",
                f"{view.stalled:.6f}",
                f"{view.watched:.3f}",
                size,
                size - view.by_source.get("origin", 0),
                int(view.corrupt),
                view.error,
            )
        )
