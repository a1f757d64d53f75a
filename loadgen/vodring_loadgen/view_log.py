"""views.csv: one row for each measured view, written as it ends."""

import csv
from collections.abc import Mapping
from typing import TextIO

from vodring_loadgen.players.player import Player

COLUMNS = (
    "view", "time", "proxy", "video", "outcome", "source", "wait_seconds", "stalled_seconds", "watched_seconds",
    "bytes", "cached_bytes", "corrupt", "error", "site", "viewers", "mean_bitrate", "switches", "ended", "timed",
)  # fmt: skip


def as_text(cell: str) -> str:
    """Keeps a spreadsheet from running a name as a formula."""
    return f"'{cell}" if cell.lstrip(" ")[:1] in ("=", "+", "-", "@", "\t", "\r", "\n") else cell


class ViewLog:
    def __init__(self, file: TextIO, site_of: Mapping[str, str]) -> None:
        """`site_of` gives each proxy's site by name."""
        self._site_of = site_of
        self._writer = csv.writer(file)
        self._writer.writerow(COLUMNS)

    def add(self, view: Player) -> None:
        visit, size = view.visit, sum(view.by_source.values())
        has_quality = view.timed and view.played_bits and view.watched
        self._writer.writerow(
            (
                visit.number,
                f"{visit.time:.6f}",
                visit.proxy,
                as_text(visit.title.id if visit.title else visit.video.id),
                view.outcome,
                view.source,
                "" if view.wait is None else f"{view.wait:.6f}",
                f"{view.stalled:.6f}" if view.timed else "",
                f"{view.watched:.3f}",
                size,
                size - view.by_source.get("origin", 0),
                int(view.corrupt),
                as_text(view.error),
                as_text(self._site_of.get(visit.proxy, "")),
                as_text(view.kind),
                f"{view.played_bits / view.watched:.0f}" if has_quality else "",
                view.switches if has_quality else "",
                f"{visit.time + view.left_at - view.arrived:.6f}",
                int(view.timed),
            )
        )
