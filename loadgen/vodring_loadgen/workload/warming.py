"""The viewers of `warmup = "auto"`. They come before time 0, from random streams of their own.

However many of them a run needs, the viewers that it then measures are the same.
"""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from vodring.model.catalog import Video
from vodring.scenario import Scenario
from vodring_loadgen.workload.arrivals import Arrivals
from vodring_loadgen.workload.popularity import Popularity
from vodring_loadgen.workload.sampling import BATCH, Batch

_FIRST_ROUND = 32  # views
_NEVER = 1e300  # seconds


def ends_a_round(views: int) -> bool:
    return views >= _FIRST_ROUND and views.bit_count() == 1


def warming_seed(seed: int, round_number: int = 0) -> int:
    return seed + ((round_number + 1) << 64)


def warming_batches(scenario: Scenario, videos: Sequence[Video]) -> Iterator[Batch]:
    """Endless. No ranking has been reversed yet, and no release has come."""
    workload = scenario.workload
    later = [release.model_copy(update={"at": _NEVER}) for release in workload.releases][: len(videos) - 1]
    popularity = Popularity(_with(scenario, reverse_at=(), reverse_every=None, releases=tuple(later)), videos)
    arrivals = Arrivals(_with(scenario, releases=()))

    def drawn(round_number: int) -> Iterator[Batch]:
        seed = warming_seed(scenario.seed, round_number)
        return popularity.choose(arrivals.batches(seed), seed)

    if not workload.drift:
        yield from drawn(0)
    # Drifting ranks must arrive at the ranking of time 0, so each round is drawn away from it and played backwards.
    # A round is as long as all those before it, and the warm-up can stop at the end of any.
    now = 0.0
    for number in itertools.count():
        times, proxies, chosen = _first(drawn(number), _FIRST_ROUND << max(0, number - 1))
        times, proxies, chosen = (now + (times[-1] - times))[::-1], proxies[::-1], chosen[::-1]
        now = times[-1]
        for part in (slice(start, start + BATCH) for start in range(0, len(times), BATCH)):
            yield Batch(times[part], proxies[part], chosen[part])


def _with(scenario: Scenario, **keys: object) -> Scenario:
    return scenario.model_copy(update={"workload": scenario.workload.model_copy(update=keys)})


def _first(batches: Iterator[Batch], count: int) -> list[np.ndarray]:
    """The times, proxies and videos of so many views."""
    taken, seen = [], 0
    while seen < count:
        taken.append(next(batches)[:3])
        seen += len(taken[-1][0])
    return [np.concatenate(column)[:count] for column in zip(*taken, strict=True)]
