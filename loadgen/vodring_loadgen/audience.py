"""A scenario's viewers, generated or replayed from a trace. They never depend on the policy or the links."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from vodring.errors import InputError
from vodring.live.content.urls import repeated_bytes
from vodring.model.catalog import Catalog, Video, generate_catalog
from vodring.model.topology import Topology
from vodring.scenario import Scenario
from vodring.scenario.units import about_duration
from vodring_loadgen.players.population import Population
from vodring_loadgen.workload.arrivals import Arrivals
from vodring_loadgen.workload.popularity import Popularity
from vodring_loadgen.workload.sampling import Batch, Floats
from vodring_loadgen.workload.viewing import Viewing
from vodring_loadgen.workload.visit import Visit
from vodring_loadgen.workload.warming import ends_a_round, warming_batches, warming_seed

_FEW_REPEATS = 0.001  # of a catalogue's bytes
_FIRST_WARMING = 2**40  # the number of an automatic warm-up's first visit, clear of the measured ones


@dataclass
class Audience:
    catalog: Catalog
    total: int  # of `visits`, a fixed warm-up included
    duration: float  # expected seconds from 0 to the last arrival
    warnings: list[str]
    scenario: Scenario = field(repr=False)
    videos: Sequence[Video] = field(repr=False)  # what batches and shares index
    _batches: Callable[[], Iterator[Batch]] = field(repr=False)
    shares: Callable[[], Floats] = field(repr=False)  # of the views, for each of `videos`
    trace: dict[str, Any] | None = None  # what was read of a trace, for result.json
    most_warmup: int = 0  # views that `warmup = "auto"` may play before `visits`
    pinned: bool = False  # it plays all of those, so that other runs or generators measure from the same view

    @property
    def warmup(self) -> int:
        """How many of `visits`, from the first, are not measured."""
        return self.scenario.workload.fixed_warmup

    def true_popularity(self) -> Mapping[str, float]:
        """Every video's share of the views: at the start, over all regions; for a trace, over the whole of it."""
        shares = dict.fromkeys((video.id for video in self.catalog), 0.0)
        shares.update(zip((video.id for video in self.videos), self.shares().tolist(), strict=True))
        return shares

    def visits(self) -> Iterator[Visit]:
        """In time order, and the same on every call."""
        return self._visits(self._batches(), range(self.total), self.warmup, self.scenario.seed)

    def warming(self) -> Iterator[Visit]:
        """The visits of an automatic warm-up, with times from its own start."""
        scenario, numbers = self.scenario, range(_FIRST_WARMING, _FIRST_WARMING + self.most_warmup)
        batches = self._batches() if scenario.workload.trace else warming_batches(scenario, self.videos)
        return self._visits(batches, numbers, numbers.stop, warming_seed(scenario.seed))

    def may_stop_warming(self, played: int) -> bool:
        workload = self.scenario.workload
        return not self.pinned and bool(workload.trace or not workload.drift or ends_a_round(played))

    def after(self, played: int) -> "Audience":
        """Those who are measured after an automatic warm-up of so many views. Only a trace is used up by it."""
        workload = self.scenario.workload
        if not workload.trace or not self.most_warmup:
            return self
        times = np.concatenate([batch.times for batch in self._batches()])[played:][: workload.views]
        zero, rest = float(times[0]), partial(_without_first, self._batches, played, float(times[0]))
        return replace(self, total=len(times), duration=float(times[-1]) - zero, _batches=rest, most_warmup=0)

    def comparable(self) -> "Audience":
        """One whose measured viewers are the same in every run, whatever the caches do."""
        return replace(self, pinned=True) if self.scenario.workload.trace else self

    def _visits(self, batches: Iterator[Batch], wanted: range, measured_from: int, seed: int) -> Iterator[Visit]:
        names = Topology.of(self.scenario).proxies
        viewing, first = Viewing(self.scenario.workload, seed), wanted.start
        for batch in batches:
            numbers = range(first, min(first + len(batch.times), wanted.stop))
            videos = [self.videos[place] for place in batch.videos[: len(numbers)].tolist()]
            sizes = np.array([video.size for video in videos], dtype=np.int64)
            yield from map(
                Visit,
                numbers,
                batch.times.tolist(),
                map(names.__getitem__, batch.proxies.tolist()),
                videos,
                viewing.parts(sizes, None if batch.watched is None else batch.watched[: len(numbers)]),
                map(measured_from.__le__, numbers),
                (self.catalog.title(video.title) if video.title else None for video in videos),
                itertools.repeat(()) if batch.requests is None else batch.requests,
            )
            first = numbers.stop
            if first == wanted.stop:
                return


def _without_first(batches: Callable[[], Iterator[Batch]], count: int, zero: float) -> Iterator[Batch]:
    for batch in batches():
        if count < len(batch.times):
            rest = Batch._make(None if column is None else column[count:] for column in batch)
            yield rest._replace(times=rest.times - zero)
        count = max(0, count - len(batch.times))


def open_audience(scenario: Scenario, catalog: Catalog | None = None) -> Audience:
    """`catalog` holds real files or a server's own list. Without it, the scenario or its trace gives the videos."""
    Population(scenario)  # so that a viewer's trace that cannot be read is refused before anything starts
    if catalog is not None and not any(video.size for video in catalog):
        if scenario.catalog.origin:
            raise InputError(f"{scenario.source}: list the videos and top manifests to play in catalog.paths")
        where = scenario.catalog.directory or scenario.source
        raise InputError(f"{where}: the catalogue has no video with any bytes to watch; add one")
    audience = _replayed(scenario, catalog) if scenario.workload.trace else _generated(scenario, catalog)
    if catalog is not None and (share := repeated_bytes(catalog) / catalog.total_bytes) > _FEW_REPEATS:
        audience.warnings.append(
            f"{share:.1%} of the catalogue's bytes are segments that the manifests name more than once, such as "
            "adverts. Each rendition caches its own copy, so a cache that goes by URL would get more hits than these "
            "figures show. Give catalog.directory or catalog.paths manifests without them."
        )
    return audience


def _generated(scenario: Scenario, catalog: Catalog | None) -> Audience:
    workload = scenario.workload
    if catalog is None:
        catalog = generate_catalog(scenario.catalog, scenario.seed)
    titles = list(catalog.titles())
    videos = [title.renditions[-1] for title in titles if title.renditions[-1].size]
    arrivals = Arrivals(scenario)
    popularity = Popularity(scenario, videos)
    total = workload.fixed_warmup + (workload.views or 0)
    duration = arrivals.time_for(total)

    warnings = []
    if empty := len(titles) - len(videos):
        warnings.append(f"Nobody watches the catalogue's empty videos ({empty:,} of {len(titles):,}).")
    changes = [(f"releases[{place}]", release.at) for place, release in enumerate(workload.releases, 1)]
    changes += [("reverse_at", max(workload.reverse_at, default=0)), ("reverse_every", workload.reverse_every or 0)]
    warnings += [
        f"workload.{key} comes at {about_duration(at)}, but the last viewer is expected at {about_duration(duration)}; "
        "raise workload.views to see it."
        for key, at in changes
        if at > duration
    ]

    def batches() -> Iterator[Batch]:
        return popularity.choose(arrivals.batches(scenario.seed), scenario.seed)

    most = workload.max_warmup if workload.warmup == "auto" else 0
    return Audience(catalog, total, duration, warnings, scenario, videos, batches, popularity.shares, None, most)


def _replayed(scenario: Scenario, catalog: Catalog | None) -> Audience:
    from vodring_loadgen.traces.replay import Replay  # slow to import, and most runs have no trace

    replay, workload = Replay(scenario, catalog), scenario.workload
    most = 0
    if workload.warmup == "auto":
        most = min(workload.max_warmup, sum(len(batch.times) for batch in replay.batches()) // 2)
    return Audience(
        replay.catalog,
        replay.total,
        replay.duration,
        replay.warnings,
        scenario,
        replay.videos,
        replay.batches,
        replay.shares,
        replay.summary,
        most,
    )
