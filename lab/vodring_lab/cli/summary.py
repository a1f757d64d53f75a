"""A run's figures as terminal tables."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from vodring.model.topology import SOURCES
from vodring.scenario.units import about_duration, about_size
from vodring_lab.results.result import Result
from vodring_loadgen.tally import ratio

SOURCE_NAMES = {
    "local": "own proxy",
    "neighbor": "ring neighbour",
    "group": "other proxy",
    "tracker": "tracker",
    "neighbor_group": "next group",
    "origin": "origin",
}
_COLOURS = dict(zip(SOURCES, ("green", "cyan", "blue", "magenta", "yellow", "red"), strict=True))


def _or_unknown(write: Callable[[Any], str], value: Any) -> str:
    return "not known" if value is None else write(value)


_ROWS: dict[str, Callable[[Result], str]] = {
    "views": lambda r: f"{r['views']:,}",
    "rejected, failed, corrupt": lambda r: f"{r['rejected']:,}, {r['failed']:,}, {r['corrupt']:,}",
    "hit ratio (own proxy)": lambda r: f"{r['hit_ratio']:.1%}",
    "video hit ratio (any cache)": lambda r: f"{r['video_hit_ratio']:.1%}",
    "byte hit ratio": lambda r: f"{r['byte_hit_ratio']:.1%}",
    "viewers received": lambda r: about_size(r["viewer_bytes"]),
    "origin sent": lambda r: _or_unknown(about_size, r["origin_bytes"]),
    "origin offload": lambda r: _or_unknown("{:.1%}".format, r["origin_offload"]),
    "wait: mean": lambda r: about_duration(r["wait_seconds"]["mean"]),
    "wait: p50, p95, p99": lambda r: ", ".join(about_duration(r["wait_seconds"][p]) for p in ("p50", "p95", "p99")),
    "time stalled": lambda r: f"{r['stall_ratio']:.2%}",
}


def bar(share: float, colour: str, width: int = 16) -> Text:
    full = round(max(0.0, min(1.0, share)) * width)
    return Text.assemble(("█" * full, colour), ("·" * (width - full), "dim"), f" {share:4.0%}")


def sources_table(figures: dict[str, Any]) -> Table:
    table = Table("source", "views start from", "bytes come from", "mean wait", box=box.SIMPLE_HEAD, pad_edge=False)
    starts, sent = figures["starts_by_source"], figures["bytes_by_source"]
    for source, name in SOURCE_NAMES.items():
        table.add_row(
            name,
            bar(ratio(starts[source], figures["views"]), _COLOURS[source]),
            bar(ratio(sent[source], sum(sent.values())), _COLOURS[source]),
            about_duration(figures["wait_by_source"][source]) if starts[source] else "",
        )
    return table


def print_summary(results: list[Result], folder: Path) -> None:
    console, first = Console(markup=False, highlight=False, emoji=False), results[0]
    measured = (
        ", ".join(first["targets"]) if "targets" in first else first["scenario"]["caching"]["policy"].rpartition(":")[2]
    )
    table = Table(
        f"{first['name']}: {measured}", *(result["mode"] for result in results), box=box.SIMPLE_HEAD, pad_edge=False
    )
    for name, cell in _ROWS.items():
        table.add_row(name, *map(cell, results))
    console.print(table)
    if len(results) == 1:
        console.print(sources_table(first))
    for warning in dict.fromkeys(warning for result in results for warning in result["warnings"]):
        console.print(f"Warning: {warning}", style="yellow")
    console.print(f"Results are in {folder}", soft_wrap=True)
