"""The best fixed placement: the origin offload of caches that are filled for free, knowing the truth, and never change.

A byte is worth the number of times that the measured views fetch it, and each region takes its most valuable bytes
until the memory that its viewers can reach is full. Regions that overlap are each given all of what they share, so no
real placement need reach the figure, but none passes it. A policy can: by following popularity as it changes, or by
serving several viewers from one transfer.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from vodring_lab.experiment import Experiment
from vodring_lab.results.demand import Demand, fetches
from vodring_lab.results.regions import Region, regions
from vodring_loadgen.workload.arrivals import proxy_rates
from vodring_loadgen.workload.popularity import Popularity
from vodring_loadgen.workload.sampling import Floats
from vodring_loadgen.workload.visit import Visit

_ENOUGH_FOR_REACH = 200_000  # visits; more would move the pooled curve by about a thousandth


@dataclass(frozen=True)
class Bound:
    origin_offload: float
    method: str  # "true-popularity" or "hindsight"
    memory: str  # whose memory a viewer reaches, in words
    memory_bytes: int  # the most that any viewer reaches


def has_bound(experiment: Experiment) -> bool:
    """Not if the bytes fetched depend on the run, as adaptive players' do, or if the caches change during it."""
    if any(not key.startswith("links.") for change in experiment.scenario.changes for key in change.settings):
        return False
    if not experiment.audience.catalog.has_renditions:
        return True
    return all(visit.requests or not visit.title for visit in experiment.audience.visits())


def best_fixed_offload(experiment: Experiment) -> float:
    return best_fixed_placement(experiment).origin_offload


def best_fixed_placement(experiment: Experiment) -> Bound:
    """It is a bound only if `has_bound`. Adaptive players are taken to watch the highest rendition."""
    found = regions(experiment.setup)
    memories = np.array([[region.memory(experiment.setup)] for region in found], dtype=float)
    words = "; or ".join(dict.fromkeys(region.words for region in found))
    return Bound(best_fixed_offloads(experiment, found, memories)[0], _method(experiment), words, int(memories.max()))


def _method(experiment: Experiment) -> str:
    """Hindsight over few views also foresees their luck, so it is used only where there is no steady popularity."""
    workload = experiment.scenario.workload
    moves = workload.trace or workload.drift or workload.releases or workload.reverse_at or workload.reverse_every
    return "hindsight" if moves else "true-popularity"


def best_fixed_offloads(experiment: Experiment, found: list[Region], memories: Floats) -> list[float]:
    """`memories` has a row for each region, and a column for each answer."""
    fill = _with_hindsight if _method(experiment) == "hindsight" else _with_true_popularity
    return [min(1.0, float(share)) for share in fill(experiment, found, memories)]


def _with_hindsight(experiment: Experiment, found: list[Region], memories: Floats) -> Floats:
    catalog = experiment.audience.catalog
    sizes = np.array([video.size for video in catalog], dtype=float)
    place = {video.id: number for number, video in enumerate(catalog)}
    first_row = {proxy: number * len(sizes) for number, region in enumerate(found) for proxy in region.proxies}
    demand = Demand()
    for visits, videos, starts, ends in fetches(experiment.scenario, _measured(experiment)):
        places = [first_row[visit.proxy] + place[video.id] for visit, video in zip(visits, videos, strict=True)]
        demand.add(np.array(places), starts, ends, 1.0)
    rows, shares, values = demand.stretches()
    lengths, saved = shares * sizes[rows % len(sizes)], np.zeros(memories.shape[1])
    if not len(rows):
        return saved
    for region in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(rows // len(sizes))) + 1):
        best_first = region[np.argsort(-values[region])]
        room, worth = (np.append(0, column[best_first].cumsum()) for column in (lengths, lengths * values))
        saved += np.interp(memories[rows[region[0]] // len(sizes)], room, worth)
    return saved / float(values @ lengths)


def _with_true_popularity(experiment: Experiment, found: list[Region], memories: Floats) -> Floats:
    """A part of a video is worth the video's popularity times how often that part of any video is fetched."""
    scenario, videos, demand = experiment.scenario, experiment.audience.videos, Demand()
    for _, watched, starts, ends in fetches(scenario, itertools.islice(_measured(experiment), _ENOUGH_FOR_REACH)):
        demand.add(np.zeros(len(watched), np.int64), starts, ends, np.array([float(v.size) for v in watched]))
    _, shares, reach = demand.stretches()
    sizes = np.array([video.size for video in videos], dtype=float)
    place = {proxy: number for number, proxy in enumerate(experiment.setup.topology.proxies)}
    tastes, rates = Popularity(scenario, videos), proxy_rates(scenario)
    saved, fetched = np.zeros(memories.shape[1]), 0.0
    for region, memory in zip(found, memories, strict=True):
        places = [place[proxy] for proxy in region.proxies]
        popularity = tastes.shares(places) * rates[places].sum()
        saved += _best_fills(popularity, sizes, reach, shares, memory)
        fetched += (popularity @ sizes) * (reach @ shares)
    return saved / fetched


def _best_fills(popularity: Floats, sizes: Floats, reach: Floats, shares: Floats, memories: Floats) -> Floats:
    """Finds the least value worth keeping by bisection, which spares a table of every part of every video."""
    order = np.argsort(-popularity)
    rising = -popularity[order]
    room = np.append(0, sizes[order].cumsum())
    worth = np.append(0, (sizes * popularity)[order].cumsum())
    low, high = (np.full(len(memories), end) for end in (1e-100, 2 * float(popularity.max() * reach.max())))
    for _ in range(64):
        middle = np.sqrt(low * high)
        too_much = room[rising.searchsorted(-middle[:, None] / reach)] @ shares > memories
        low, high = np.where(too_much, middle, low), np.where(too_much, high, middle)
    kept = rising.searchsorted(-high[:, None] / reach)  # for each stretch, how many videos
    saved: Floats = worth[kept] @ (reach * shares) + (memories - room[kept] @ shares) * high
    return saved


def _measured(experiment: Experiment) -> Iterator[Visit]:
    return (visit for visit in experiment.audience.visits() if visit.measured)
