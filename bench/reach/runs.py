"""Makes each run once, and prints tables."""

import json
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import vodring_lab
from bench.reach.workloads import Settings
from vodring_lab.built_in import load_scenario

Figures = dict[str, Any]

KEPT = (
    "origin_offload", "origin_bytes", "viewer_bytes", "hit_ratio", "byte_hit_ratio", "stall_ratio", "wait_seconds",
    "cache_written_bytes", "failed", "timing",
)  # fmt: skip


class Runs:
    """With a file, the figures outlive the process."""

    def __init__(self, file: Path | None) -> None:
        self.file = file
        lines = file.read_text().splitlines() if file and file.exists() else []
        self.done: dict[str, Any] = dict(map(json.loads, lines))

    def __call__(self, settings: Settings, base: Any = "early-leavers") -> Figures:
        figures: Figures = self.once([settings, base], lambda: _measure(settings, base))
        return figures

    def once(self, name: object, work: Callable[[], object]) -> Any:
        key = json.dumps(name, sort_keys=True)
        if key not in self.done:
            self.done[key] = json.loads(json.dumps(work()))
            if self.file:
                with self.file.open("a") as file:
                    print(json.dumps([key, self.done[key]]), file=file)
        return self.done[key]


def _measure(settings: Settings, base: Any) -> Figures:
    scenario, began = load_scenario(base, settings), time.process_time()
    result = vodring_lab.run(scenario)
    links = {kind: [link for link in result["links"] if link["kind"] == kind] for kind in ("lan", "metro")}
    figures = {name: result[name] for name in KEPT}
    figures |= {kind: sum(link["bytes"] for link in each) / result["viewer_bytes"] for kind, each in links.items()}
    figures["busiest"] = max((link["use"] or 0 for link in links["lan"]), default=0)
    figures["cpu"] = time.process_time() - began
    caching = {key: value for key, value in settings.items() if key.startswith(("caching.", "seed"))}
    print(caching, f"{figures['origin_offload']:.3f}, {figures['cpu']:.0f} s", file=sys.stderr)
    return figures


def table(title: str, head: str, rows: Iterable[Iterable[object]]) -> None:
    lines = [" | ".join(f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in row) for row in rows]
    print(f"\n## {title}\n\n| {head} |\n|{'---|' * (head.count('|') + 1)}")
    print(*(f"| {line} |" for line in lines), sep="\n", flush=True)
