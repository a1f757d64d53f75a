"""The best fixed placement: the origin offload of caches that are filled for free, knowing the truth, and never change.

A byte is worth the number of times that the measured views fetch it, and the most valuable bytes are taken until the
memory that a viewer can reach is full. That memory follows from the sharing strategy:

- `none`: the viewer's own proxy;
- `peer-table`: the proxies of the viewer's group;
- those with a tracker: the proxies and the tracker of the viewer's group, and of the groups to its left and right.

Viewers who reach the same memory form a region, and each region fills it for its own tastes. From four groups on,
regions overlap and are each given all of what they share, so no real placement need reach the figure, but none passes
it. A policy can: by following popularity as it changes, or by serving several viewers from one transfer.
"""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from vodring.nodes.setup import Setup
from vodring.scenario import Scenario
from vodring_lab.experiment import Experiment
from vodring_loadgen.workload.popularity import Popularity
from vodring_loadgen.workload.sampling import Floats, Indices
from vodring_loadgen.workload.visit import Visit

_SLICES = 1024  # of each video; within a slice, all bytes are worth the same
_AT_ONCE = 20_000  # visits
_ENOUGH_FOR_REACH = 200_000  # visits; more would move the pooled curve by about a thousandth


@dataclass(frozen=True)
class Bound:
    origin_offload: float
    method: str  # "true-popularity" or "hindsight"
    memory: str  # whose memory a viewer reaches, in words
    memory_bytes: int


def best_fixed_offload(experiment: Experiment) -> float:
    return best_fixed_placement(experiment).origin_offload


def best_fixed_placement(experiment: Experiment) -> Bound:
    """Hindsight over few views also foresees their luck, so it is used only where there is no steady popularity."""
    workload = experiment.scenario.workload
    regions, memory, whose = _reach(experiment.setup)
    if workload.trace or workload.drift or workload.releases or workload.reverse_at or workload.reverse_every:
        return Bound(_with_hindsight(experiment, regions, memory), "hindsight", whose, memory)
    return Bound(_with_true_popularity(experiment, regions, memory), "true-popularity", whose, memory)


def _reach(setup: Setup) -> tuple[list[list[str]], int, str]:
    """The proxies of each region, the bytes that its viewers can reach, and where those are."""
    topology = setup.topology
    groups, first = list(topology.members.values()), topology.trackers[0]
    group_memory = len(groups[0]) * setup.groups[0].proxy_capacity + setup.groups[0].tracker_capacity
    if setup.groups[0].sharing.uses_tracker:
        beside = len(topology.neighbors[first])
        others = ("", " and of the other group", " and of the groups to its left and right")[beside]
        regions = [topology.proxies] if beside + 1 == len(groups) else groups
        return regions, group_memory * (1 + beside), f"the proxies and the tracker of the viewer's group{others}"
    if setup.groups[0].sharing(topology, topology.proxies[0]).listeners():
        return groups, group_memory, "the proxies of the viewer's group"
    return [[proxy] for proxy in topology.proxies], setup.groups[0].proxy_capacity, "the viewer's own proxy"


def _with_hindsight(experiment: Experiment, regions: list[list[str]], memory: int) -> float:
    catalog = experiment.audience.catalog
    sizes = np.array([video.size for video in catalog], dtype=float)
    place = {video.id: number for number, video in enumerate(catalog)}
    first_row = {proxy: number * len(sizes) for number, region in enumerate(regions) for proxy in region}
    demand = _Demand()
    for visits, starts, ends in _fetches(experiment.scenario, _measured(experiment)):
        demand.add(np.array([first_row[visit.proxy] + place[visit.video.id] for visit in visits]), starts, ends, 1.0)
    rows, shares, values = demand.stretches()
    lengths, saved = shares * sizes[rows % len(sizes)], 0.0
    for region in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(rows // len(sizes))) + 1):
        best_first = region[np.argsort(-values[region])]
        room = memory - (lengths[best_first].cumsum() - lengths[best_first])
        saved += values[best_first] @ room.clip(0, lengths[best_first])
    return min(1.0, float(saved / (values @ lengths)))


def _with_true_popularity(experiment: Experiment, regions: list[list[str]], memory: int) -> float:
    """A slice is worth its video's popularity times how often that slice of any video is fetched."""
    demand = _Demand()
    for visits, starts, ends in _fetches(
        experiment.scenario, itertools.islice(_measured(experiment), _ENOUGH_FOR_REACH)
    ):
        demand.add(np.zeros(len(visits), np.int64), starts, ends, np.array([float(v.video.size) for v in visits]))
    _, shares, reach = demand.stretches()
    videos = [video for video in experiment.audience.catalog if video.size]
    sizes = np.array([video.size for video in videos], dtype=float)
    if len(regions) == 1 or not experiment.scenario.workload.regional:
        known = experiment.audience.true_popularity()
        tastes: Iterable[Floats] = [np.array([known[video.id] for video in videos])]
    else:
        tastes = Popularity(experiment.scenario, videos).shares_by_region(len(regions[0]))
    saved = fetched = 0.0
    for popularity in tastes:
        saved += _best_fill(popularity, sizes, reach, shares, memory)
        fetched += (popularity @ sizes) * (reach @ shares)
    return min(1.0, float(saved / fetched))


def _best_fill(popularity: Floats, sizes: Floats, reach: Floats, shares: Floats, memory: int) -> float:
    """Finds the least value worth keeping by bisection, which spares a table of every slice of every video."""
    order = np.argsort(-popularity)
    rising = -popularity[order]
    room = np.concatenate(([0], sizes[order].cumsum()))
    worth = np.concatenate(([0], (sizes * popularity)[order].cumsum()))
    low, high = 1e-100, 2 * float(popularity.max() * reach.max())
    for _ in range(64):
        middle = (low * high) ** 0.5
        low, high = (middle, high) if room[rising.searchsorted(-middle / reach)] @ shares > memory else (low, middle)
    kept = rising.searchsorted(-high / reach)  # for each stretch, how many videos
    return float(worth[kept] @ (reach * shares) + (memory - room[kept] @ shares) * high)


def _measured(experiment: Experiment) -> Iterator[Visit]:
    return (visit for visit in experiment.audience.visits() if visit.measured)


def _fetches(scenario: Scenario, visits: Iterator[Visit]) -> Iterator[tuple[list[Visit], Floats, Floats]]:
    """Each part's visit, and where fetching starts and ends as shares of the video, on a network without delay.

    A player first asks for a full buffer, then for half of one whenever only half is left, all in whole blocks.
    """
    block, buffer = scenario.catalog.block, scenario.workload.buffer
    while batch := list(itertools.islice(visits, _AT_ONCE)):
        parts = [(*part, visit.video.size, visit.video.byte_rate) for visit in batch for part in visit.parts]
        starts, stops, sizes, rates = np.array(parts, dtype=float).T
        half = np.minimum(buffer * rates / 2, sizes)
        first, later = np.ceil(2 * half / block) * block, np.ceil(half / block) * block
        ends = starts + first + later * np.ceil((stops - starts - first + half) / later).clip(0)
        yield [visit for visit in batch for _ in visit.parts], starts / sizes, np.minimum(ends / sizes, 1)


class _Demand:
    """How often each slice of each row is fetched. Only the steps are kept, so a slice that has none costs nothing."""

    _EDGES = _SLICES + 2

    def __init__(self) -> None:
        self._at: Indices = np.zeros(0, np.int64)
        self._steps: Floats = np.zeros(0)
        self._new: list[tuple[Indices, Floats]] = []

    def add(self, rows: Indices, starts: Floats, ends: Floats, weights: Floats | float) -> None:
        for offsets, sign in ((starts, 1), (ends, -1)):
            within, edges = np.modf(offsets * _SLICES)
            at = rows * self._EDGES + edges.astype(np.int64)
            for edge, steps in ((at, sign * weights * (1 - within)), (at + 1, sign * weights * within)):
                self._new.append((edge[steps != 0], steps[steps != 0]))
        if sum(len(at) for at, _ in self._new) > len(self._at) // 4:
            self._gather()

    def _gather(self) -> None:
        """Merges the new steps in, without sorting or copying the old ones more than it must."""
        if not self._new:
            return
        at, steps = map(np.concatenate, zip(*self._new, strict=True))
        at, inverse = np.unique(at, return_inverse=True)
        steps, self._new = np.bincount(inverse, steps), []
        places = self._at.searchsorted(at)
        known = places < self._at.searchsorted(at, "right")
        self._steps[places[known]] += steps[known]
        self._at = np.insert(self._at, places[~known], at[~known])
        self._steps = np.insert(self._steps, places[~known], steps[~known])

    def stretches(self) -> tuple[Indices, Floats, Floats]:
        """The runs of slices that are fetched equally often: each one's row, its share of the video, and how often."""
        self._gather()
        rows, counts = self._at // self._EDGES, self._steps.cumsum()[:-1]
        fetched = (rows[:-1] == rows[1:]) & (counts > 0)
        return rows[:-1][fetched], np.diff(self._at)[fetched] / _SLICES, counts[fetched]
