"""A scenario's viewers, generated or replayed from a trace. They never depend on the policy or the links."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from vodring.errors import InputError
from vodring.model.catalog import Catalog, Video, generate_catalog
from vodring.model.topology import Topology
from vodring.scenario import Scenario
from vodring.scenario.units import about_duration
from vodring_loadgen.workload.arrivals import Arrivals
from vodring_loadgen.workload.popularity import Popularity
from vodring_loadgen.workload.sampling import Batch, Floats
from vodring_loadgen.workload.viewing import Viewing
from vodring_loadgen.workload.visit import Visit


@dataclass
class Audience:
    catalog: Catalog
    total: int  # visits, warm-up included
    duration: float  # expected seconds from 0 to the last arrival
    warnings: list[str]
    _scenario: Scenario = field(repr=False)
    _videos: Sequence[Video] = field(repr=False)  # what batches and shares index
    _batches: Callable[[], Iterator[Batch]] = field(repr=False)
    _shares: Callable[[], Floats] = field(repr=False)
    trace: dict[str, Any] | None = None  # what was read of a trace, for result.json

    def __post_init__(self) -> None:
        self.warmup = self._scenario.workload.fixed_warmup  # how many of `visits`, from the first, are not measured

    def true_popularity(self) -> Mapping[str, float]:
        """Every video's share of the views: at the start, over all regions; for a trace, over the whole of it."""
        shares = dict.fromkeys((video.id for video in self.catalog), 0.0)
        shares.update(zip((video.id for video in self._videos), self._shares().tolist(), strict=True))
        return shares

    def visits(self) -> Iterator[Visit]:
        """In time order, and the same on every call."""
        scenario, warmup = self._scenario, self.warmup
        names = Topology.of(scenario).proxies
        sizes = np.array([video.size for video in self._videos], dtype=np.int64)
        viewing = Viewing(scenario.workload, scenario.seed)
        titles = [self.catalog.title(video.title) if video.title else None for video in self._videos]
        first = 0
        for batch in self._batches():
            numbers = range(first, min(first + len(batch.times), self.total))
            videos = batch.videos[: len(numbers)]
            yield from map(
                Visit,
                numbers,
                batch.times.tolist(),
                map(names.__getitem__, batch.proxies.tolist()),
                map(self._videos.__getitem__, videos.tolist()),
                viewing.parts(sizes[videos], None if batch.watched is None else batch.watched[: len(numbers)]),
                map(warmup.__le__, numbers),
                map(titles.__getitem__, videos.tolist()),
                itertools.repeat(()) if batch.requests is None else batch.requests,
            )
            first = numbers.stop
            if first == self.total:
                return


def open_audience(scenario: Scenario, catalog: Catalog | None = None) -> Audience:
    """`catalog` holds real files or a server's own list. Without it, the scenario or its trace gives the videos."""
    if catalog is not None and not any(video.size for video in catalog):
        where = scenario.catalog.directory or scenario.source
        raise InputError(f"{where}: the catalogue has no video with any bytes to watch; add one")
    return _replayed(scenario, catalog) if scenario.workload.trace else _generated(scenario, catalog)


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
        return popularity.choose(arrivals.batches())

    return Audience(catalog, total, duration, warnings, scenario, videos, batches, popularity.shares)


def _replayed(scenario: Scenario, catalog: Catalog | None) -> Audience:
    from vodring_loadgen.traces.replay import Replay  # slow to import, and most runs have no trace

    replay = Replay(scenario, catalog)
    return Audience(
        replay.catalog,
        replay.total,
        replay.duration,
        replay.warnings,
        scenario,
        replay.videos,
        replay.batches,
        replay.shares,
        getattr(replay, "summary", None),
    )
