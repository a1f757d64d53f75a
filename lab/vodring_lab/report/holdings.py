"""What the caches held at the end of a run, cut down to what a page can show."""

import itertools
from collections import Counter
from typing import Any, NamedTuple

from vodring_lab.results.files import Result
from vodring_lab.results.sites import site_name

_MOST_CACHES = 42
_MOST_VIDEOS = 24
_MOST_STRETCHES = 20  # of one video in one cache; more are drawn as so many shaded cells


class Stretch(NamedTuple):
    """All three are shares: of the video, and for `held`, of the stretch."""

    start: float
    length: float
    held: float = 1.0


def holdings(result: Result) -> dict[str, Any] | None:
    """The videos that take the most room, against the caches, site by site."""
    caches = {
        name: node for name, node in (result.get("nodes") or {}).items() if node.get("capacity") and "holds" in node
    }
    names = _choose([name for name in caches if "filled" in caches[name]])
    held: Counter[str] = Counter()
    for name in names:
        held.update({video: _bytes_held(hold) for video, hold in caches[name]["holds"].items()})
    videos = {
        video: [_stretches(caches[name]["holds"].get(video)) for name in names]
        for video, size in held.most_common(_MOST_VIDEOS)
        if size
    }
    if not videos:
        return None
    named = "scenario" in result and result["scenario"].get("sites")
    return {
        "caches": {name: caches[name] for name in names},
        "sites": Counter(site_name(result, name) for name in names) if named else {},
        "more_caches": len(caches) - len(names),
        "videos": videos,
        "shaded": any(stretch.held < 1 for cells in videos.values() for cell in cells for stretch in cell),
    }


def _choose(names: list[str]) -> list[str]:
    """If they are too many, the first few of every site."""

    def place(name: str) -> list[int]:
        return [int(number) for number in name.split("-")[1:]]

    sites = [list(site) for _, site in itertools.groupby(sorted(names, key=place), lambda name: place(name)[0])]
    in_turn = [name for turn in itertools.zip_longest(*sites) for name in turn if name]
    return sorted(in_turn[:_MOST_CACHES], key=place)


def _bytes_held(hold: dict[str, Any]) -> int:
    return int(hold.get("filled") or sum(end - start for start, end in hold["spans"]))


def _stretches(hold: dict[str, Any] | None) -> list[Stretch]:
    if not hold or not hold["size"]:
        return []
    spans = [(start / hold["size"], end / hold["size"]) for start, end in hold["spans"]]
    if len(spans) <= _MOST_STRETCHES:
        return [Stretch(start, end - start) for start, end in spans]
    width, cells = 1 / _MOST_STRETCHES, [0.0] * _MOST_STRETCHES
    for start, end in spans:
        for cell in range(int(start / width), min(int(end / width) + 1, _MOST_STRETCHES)):
            cells[cell] += max(0.0, min(end, (cell + 1) * width) - max(start, cell * width)) / width
    return [Stretch(cell * width, width, min(1.0, held)) for cell, held in enumerate(cells) if held]
