"""Che's approximation: an LRU cache holds what was asked for within some time T, and T follows from its size.

For generated viewers it is worked out from the popularity; for a log, from the times between requests for the same
bytes. Both take the caches that a viewer can reach for one cache, so they are only where the runs start.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from vodring_lab.experiment import Experiment
from vodring_lab.results.demand import fetches
from vodring_lab.results.regions import Region
from vodring_loadgen.workload.arrivals import proxy_rates
from vodring_loadgen.workload.popularity import Popularity
from vodring_loadgen.workload.sampling import Floats

_PARTS = 32  # of a video, each of which is cached or not as a whole
_RANKS = 200  # videos of about the same popularity are taken together
_TIMES = 120  # values of T
_VISITS_FOR_WATCHING = 5_000
_MOST_FETCHES = 500_000  # of a log; later ones are left to the runs


class HitCurve(NamedTuple):
    """Of one region, for a rising T."""

    held: Floats  # bytes
    saved: Floats  # bytes, or bytes a second
    fetched: float  # likewise


def che_offloads(experiment: Experiment, regions: Sequence[Region], memories: Floats, sliced: bool) -> Floats:
    """`memories` has a row for each region, and a column for each answer."""
    curves = list((_from_log if experiment.scenario.workload.trace else _from_popularity)(experiment, regions, sliced))
    saved = sum(np.interp(memory, curve.held, curve.saved) for curve, memory in zip(curves, memories, strict=True))
    return np.asarray(saved / (sum(curve.fetched for curve in curves) or 1.0))


def _from_popularity(experiment: Experiment, regions: Sequence[Region], sliced: bool) -> Iterator[HitCurve]:
    scenario, videos = experiment.scenario, experiment.audience.videos
    sizes, watching = np.array([video.size for video in videos], dtype=float), _watching(experiment)
    asked = watching if sliced else np.ones(_PARTS)  # a whole video is cached by any view of it
    place = {proxy: number for number, proxy in enumerate(experiment.setup.topology.proxies)}
    tastes, rates = Popularity(scenario, videos), proxy_rates(scenario)
    for region in regions:
        places = [place[proxy] for proxy in region.proxies]
        shares = np.maximum(tastes.shares(places), 1e-15)
        ranks = (np.log(shares) / np.log(1e-15) * _RANKS).astype(np.int64)
        room, demand = np.bincount(ranks, sizes), np.bincount(ranks, sizes * shares)
        room, demand = room[room > 0], demand[room > 0]
        times = np.append(0, np.geomspace(1e-3, 1e4 / shares.min(), _TIMES))  # in views
        cached = -np.expm1(-times[:, None, None] * (demand / room)[:, None] * asked)
        rate = rates[places].sum()
        yield HitCurve(cached.mean(2) @ room, cached @ watching @ demand * rate, demand.sum() * watching.sum() * rate)


def _watching(experiment: Experiment) -> Floats:
    """How often a view fetches each part of its video."""
    visits, edges = list(itertools.islice(experiment.audience.visits(), _VISITS_FOR_WATCHING)), np.arange(_PARTS)
    covered = np.zeros(_PARTS)
    for _, _, starts, ends in fetches(experiment.scenario, iter(visits)):
        covered += ((ends[:, None] * _PARTS - edges).clip(0, 1) - (starts[:, None] * _PARTS - edges).clip(0, 1)).sum(0)
    return covered / len(visits)


def _from_log(experiment: Experiment, regions: Sequence[Region], sliced: bool) -> Iterator[HitCurve]:
    """Time is counted in views. As in a run with an automatic warm-up, the first half of them only warms."""
    region_of = {proxy: number for number, region in enumerate(regions) for proxy in region.proxies}
    number_of = {video: number for number, video in enumerate(experiment.audience.catalog)}
    rows: list[tuple[int, int, int, int, float, float]] = []
    for visits, videos, starts, ends in fetches(experiment.scenario, experiment.audience.visits()):
        rows += [
            (region_of[visit.proxy], visit.number, number_of[video], video.size, start, end)
            for visit, video, start, end in zip(visits, videos, starts.tolist(), ends.tolist(), strict=True)
        ]
        if len(rows) > _MOST_FETCHES:
            break
    table, parts = np.array(rows, dtype=float).reshape(-1, 6), _PARTS // 4 if sliced else 1
    last = table[:, 1].max(initial=0) + 1
    first_measured = min(experiment.audience.warmup, last - 1) or last // 2
    for number in range(len(regions)):
        _, view, video, size, start, end = table[table[:, 0] == number].T
        edges = np.arange(parts)
        covered = (end[:, None] * parts - edges).clip(0, 1) - (start[:, None] * parts - edges).clip(0, 1)
        row, part = np.nonzero(covered > 0)
        unit_sizes = size[row] / parts
        yield _from_reuse(
            video[row] * parts + part, view[row], unit_sizes, unit_sizes * covered[row, part], first_measured, last
        )


def _from_reuse(units: Floats, times: Floats, sizes: Floats, fetched: Floats, start: float, end: float) -> HitCurve:
    if not len(units):
        return HitCurve(np.zeros(1), np.zeros(1), 0.0)
    order = np.lexsort((times, units))
    units, times, sizes, fetched = units[order], times[order], sizes[order], fetched[order]
    firsts = np.flatnonzero(np.append(True, (np.diff(units) != 0) | (np.diff(times) != 0)))  # one for each view
    units, times, sizes, fetched = units[firsts], times[firsts], sizes[firsts], np.add.reduceat(fetched, firsts)
    again = np.diff(units) == 0
    since = np.append(np.inf, np.where(again, np.diff(times), np.inf))
    until = np.append(np.where(again, times[1:], end), end)
    fetched = fetched * (times >= start)
    spans = np.append(0, np.geomspace(0.5, end, _TIMES // 3))
    held = [sizes @ (np.minimum(times + span, until) - np.maximum(times, start)).clip(0) for span in spans]
    saved = [fetched @ (since <= span) for span in spans]
    return HitCurve(np.array(held) / (end - start), np.array(saved), float(fetched.sum()))
