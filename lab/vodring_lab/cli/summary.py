"""A run's findings and figures, for the terminal."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from vodring.nodes.origin import BILLING_PERIOD
from vodring.scenario.units import about_duration
from vodring_lab.cli.tables import print_columns
from vodring_lab.results.checks.viewers import BROKEN, unserved_share
from vodring_lab.results.files import Result
from vodring_lab.results.sources import SOURCE_COLOURS, SOURCE_LABELS
from vodring_lab.results.wording import WRITERS, breakdown, figure_at, interval_of, subject
from vodring_loadgen.totals import ratio

_MOST_PARTS = 24  # rows of sites; the report has them all

_Cell = Callable[[Result], str | None]  # None if the result has no such figure


def _cell(unit: str, *keys: str, missing: str | None = None) -> _Cell:
    def write(result: Result) -> str | None:
        values = [figure_at(result, key) for key in keys]
        if None in values:
            return missing
        interval = interval_of(result, keys[0], unit)
        return ", ".join(map(WRITERS[unit], values)) + (f" ({interval})" if interval else "")

    return write


def _offload(result: Result) -> str | None:
    text, lost = _cell("percent", "origin_offload", missing="not known")(result), unserved_share(result)
    return f"{text} ({lost:.0%} of views not served)" if lost >= BROKEN else text


def _has_peak(result: Result) -> bool:
    """The peak is of five-minute means, so a shorter run would only repeat its mean."""
    return bool(result["measured_seconds"] >= 2 * BILLING_PERIOD)


_ROWS: dict[str, _Cell] = {
    "views": _cell("count", "views"),
    "views that were timed": _cell("count", "timed_views"),
    "rejected, failed, corrupt": _cell("count", "rejected", "failed", "corrupt"),
    "failovers to another proxy": lambda result: f"{result['failovers']:,}" if result.get("failovers") else None,
    "hit ratio (own proxy)": _cell("percent", "hit_ratio"),
    "  in the log, by views": _cell("percent", "trace.view_hit_ratio"),
    "  in the log, by requests": _cell("percent", "trace.hit_ratio"),
    "video hit ratio (any cache)": _cell("percent", "video_hit_ratio"),
    "byte hit ratio": _cell("percent", "byte_hit_ratio"),
    "  in the log": _cell("percent", "trace.byte_hit_ratio"),
    "viewers received": _cell("size", "viewer_bytes"),
    "origin sent": _cell("size", "origin_bytes", missing="not known"),
    "origin offload": _offload,
    "origin rate: mean": _cell("rate", "origin_mean_rate"),
    "origin rate: peak": lambda result: _cell("rate", "origin_peak_rate")(result) if _has_peak(result) else None,
    "written to caches": _cell("size", "cache_written_bytes"),
    "prefetched, and wasted": _cell("size", "prefetch.bytes", "prefetch.wasted_bytes"),
    "start-up time: mean": _cell("duration", "wait_seconds.mean"),
    "start-up time: p50, p95, p99": _cell("duration", "wait_seconds.p50", "wait_seconds.p95", "wait_seconds.p99"),
    "rebuffering": _cell("fine_percent", "stall_ratio"),
    "bit rate played": _cell("bitrate", "quality.mean_bitrate"),
    "rendition switches per view": _cell("decimal", "quality.switches"),
    "monthly cost": _cell("money", "cost.total"),
    "  of origin traffic": _cell("money", "cost.origin"),
    "  of caches": _cell("money", "cost.cache"),
}


def bar(share: float, colour: str, width: int = 16) -> Text:
    full = round(max(0.0, min(1.0, share)) * width)
    return Text.assemble(("█" * full, colour), ("·" * (width - full), "dim"), f" {share:4.0%}")


def sources_table(figures: dict[str, Any]) -> Table:
    table = Table("source", "views start from", "bytes come from", "start-up time", box=box.SIMPLE_HEAD, pad_edge=False)
    starts, sent = figures["starts_by_source"], figures["bytes_by_source"]
    for source, name in SOURCE_LABELS.items():
        table.add_row(
            name,
            bar(ratio(starts[source], figures["views"]), SOURCE_COLOURS[source]),
            bar(ratio(sent[source], sum(sent.values())), SOURCE_COLOURS[source]),
            about_duration(figures["wait_by_source"][source]) if starts[source] else "",
        )
    return table


def print_warnings(console: Console, warnings: Iterable[str]) -> None:
    for warning in warnings:
        console.print(f"Warning: {warning}", style="yellow", soft_wrap=not console.is_terminal)


def print_summary(results: list[Result], folder: Path) -> None:
    """What undermines the figures comes before them."""
    console, first = Console(markup=False, highlight=False, emoji=False), results[0]
    warnings = {
        text if all(text in other["warnings"] for other in results) else f"({result['mode']}) {text}": None
        for result in results
        for text in result["warnings"]
    }
    print_warnings(console, warnings)
    heads = [result["mode"] + ", quick" * ("timed_views" in result) for result in results]
    table = Table(f"{first['name']}: {subject(first)}", *heads, box=box.SIMPLE_HEAD, pad_edge=False)
    for name, cell in _ROWS.items():
        if any(cells := [cell(result) for result in results]):
            table.add_row(name, *cells)
    console.print(table)
    if any(result.get("intervals") for result in results):
        console.print("Rebuffering and quality are of the timed views; ranges are 95% intervals.", style="dim")
    if first["mode"] == "virtual" and first["completed"] and not first["wait_seconds"]["mean"]:
        console.print("Start-up takes no time on links without a delay; set links.wan.delay, for example.", style="dim")
    if len(results) == 1:
        console.print(sources_table(first))
    for result in results:
        for key in ("by_site", "by_viewers"):
            if rows := breakdown(result, key)[: 1 + _MOST_PARTS]:
                rows[0][0] += f" ({result['mode']})" * (len(results) > 1)
                columns = {head: cells for head, *cells in zip(*rows, strict=True)}
                print_columns(console, {rows[0][0]: columns.pop(rows[0][0])}, columns)
                if (more := len(result[key]) - _MOST_PARTS) > 0:
                    console.print(f"The report has {more} more.", style="dim")
    console.print(f"Results are in {folder}", soft_wrap=True)
