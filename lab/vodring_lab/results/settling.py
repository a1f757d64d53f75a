"""When figures have settled: the caches have stopped filling, and the offload has stopped climbing.

`Settling` applies that to a warm-up while it plays, and `unsettled` to the measured time of a result. The first is the
stricter, so that a run that was warmed automatically is seldom found cold.
"""

import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from vodring.scenario.units import parse_duration
from vodring_lab.results.events import caches_changed, events_of
from vodring_lab.results.files import Result
from vodring_loadgen.readings import Status
from vodring_loadgen.totals import ratio

_FIRST_LOOK = 200  # views
_LOOKS_APART = 1.5  # times the views so far
_MOST_BETWEEN_LOOKS = 50_000  # views
_WARM = 0.01  # of the viewers' bytes: less growth of the caches, or less climb, ends a warm-up
_COLD = 0.02  # and more than this makes a result unsettled
_CHANCE = 4  # standard errors, beyond which a rise is not chance
_FEWEST_PERIODS = 8


class _Stretch(NamedTuple):
    """What happened between two moments. All but `views` are bytes."""

    views: int
    viewer_bytes: int
    origin_bytes: int
    written: int  # into caches
    growth: int  # of what the caches hold

    @property
    def origin_share(self) -> float:
        return ratio(self.origin_bytes, self.viewer_bytes)

    def since(self, earlier: "_Stretch") -> "_Stretch":
        return _Stretch(*(now - then for now, then in zip(self, earlier, strict=True)))

    def filling(self, filled: int, tolerance: float) -> bool:
        """Caches that replace videos hold now more and now less, so growth within that noise does not count."""
        replaced = min(filled, max(0, self.written - self.growth))
        noise = math.sqrt(replaced * ratio(self.viewer_bytes, self.views))
        return self.growth > max(tolerance * self.viewer_bytes, _CHANCE * noise)


class Settling:
    """Call `look` whenever `next_look` views have arrived, until it returns True."""

    def __init__(self) -> None:
        self.next_look = _FIRST_LOOK
        self._looks: list[_Stretch] = []  # each from the very start

    def look(self, views: int, statuses: Mapping[str, Status], viewer_bytes: int | None = None) -> bool:
        """`viewer_bytes` is for somebody else's cache, which has no status to read them from."""
        self.next_look = min(math.ceil(views * _LOOKS_APART), views + _MOST_BETWEEN_LOOKS)
        nodes = statuses.values()
        served = sum(sum(node.get("served", {}).values()) for node in nodes) if viewer_bytes is None else viewer_bytes
        now = _Stretch(views, served, *(_sum(nodes, key) for key in ("origin_sent", "cache_written", "filled")))
        self._looks.append(now)
        # A climb slows as the views grow, so it is judged over stretches that grow with them.
        middle = self._look_well_before(now)
        first = middle and self._look_well_before(middle)
        if not first or not middle or middle.since(first).origin_share - now.since(middle).origin_share > _WARM:
            return False
        return not now.since(self._looks[-2]).filling(now.growth, _WARM)

    def _look_well_before(self, later: _Stretch) -> _Stretch | None:
        return next((look for look in reversed(self._looks) if look.views * _LOOKS_APART <= later.views), None)


def _sum(nodes: Iterable[Status], key: str) -> int:
    return sum(node.get(key, 0) for node in nodes)


class Unsettled(NamedTuple):
    """With neither `filling` nor `climb`, an automatic warm-up reached its limit before it had settled."""

    filling: bool
    climb: tuple[float, float] | None  # the byte hit ratio in the first half and in the second
    warmup: int  # views that would be enough, roughly


def unsettled(result: Result) -> Unsettled | None:
    """None if the figures had settled."""
    filling, climb = _filling(result), _climb(result)
    warmup, workload = warmup_of(result), result["scenario"]["workload"]
    # Runs that compare policies on a trace play the longest warm-up on purpose.
    ran_out = workload["warmup"] == "auto" and not workload.get("trace") and warmup >= workload["max_warmup"]
    if not (filling or climb or ran_out):
        return None
    played = warmup + result["views"]
    enough = _views_to_fill(result, played) if filling else 2 * played
    return Unsettled(filling, climb, _rounded_up(max(enough, 2 * warmup, _FIRST_LOOK)))


def warmup_of(result: Result) -> int:
    return int(result["warmup_views"] if "warmup_views" in result else result["scenario"]["workload"]["warmup"])


def _filling(result: Result) -> bool:
    caches = result.get("caches")
    if not caches or not result["views"]:
        return False
    growth = caches["filled"] - caches["filled_at_start"]
    if caches_changed(result):
        return not caches["filled_at_start"] and growth > _COLD * result["viewer_bytes"]  # a cache may have been grown
    stretch = _Stretch(result["views"], result["viewer_bytes"], 0, result["cache_written_bytes"], growth)
    return stretch.filling(caches["filled"], _COLD)


def _climb(result: Result) -> tuple[float, float] | None:
    """Only until the scenario disturbs the network: what follows a fault or a new release is meant to move."""
    step, calm_until = result["timeline"]["step"], _first_disturbance(result)
    periods = [
        (total - period["bytes_by_source"]["origin"], total)
        for period in result["timeline"]["periods"]
        if period["start"] + step <= calm_until and (total := sum(period["bytes_by_source"].values()))
    ]
    if len(periods) < _FEWEST_PERIODS:
        return None
    halves = periods[: len(periods) // 2], periods[len(periods) // 2 :]
    sizes = [sum(total for _, total in half) for half in halves]
    first, second = (sum(hits for hits, _ in half) / size for half, size in zip(halves, sizes, strict=True))
    # The spread comes from differences between neighbouring periods, which a slow trend does not inflate.
    spread = sum(
        (hits / total - other_hits / other) ** 2 / (1 / total + 1 / other)
        for (hits, total), (other_hits, other) in itertools.pairwise(periods)
    ) / (len(periods) - 1)
    error = math.sqrt(spread * (1 / sizes[0] + 1 / sizes[1]))
    return (first, second) if second - first > max(_COLD, _CHANCE * error) else None


def _first_disturbance(result: Result) -> float:
    workload: dict[str, Any] = result["scenario"]["workload"]
    times = [*workload["reverse_at"], *(release["at"] for release in workload["releases"])]
    times += [workload["reverse_every"]] if "reverse_every" in workload else []
    moments = [*map(parse_duration, times), *(event["at"] for event in events_of(result))]
    return float(min((moment for moment in moments if moment > 0), default=math.inf))


def _views_to_fill(result: Result, played: int) -> float:
    """What a cache holds grows about as a power of the views, whose exponent the latest misses give."""
    caches, periods = result["caches"], result["timeline"]["periods"]
    nodes = [node for node in result["nodes"].values() if node.get("capacity")]
    catalog = result.get("catalog_bytes") or math.inf
    room = sum(min(node["capacity"], catalog) for node in nodes)
    if caches["filled"] > 0.9 * room:
        return min(played, 4 * caches["filled"] / ratio(max(1, result["cache_written_bytes"]), result["views"]))
    late = periods[len(periods) * 2 // 3 :]
    late_misses, misses = (
        ratio(sum(sum(p["bytes_by_source"].values()) - p["bytes_by_source"]["local"] for p in some), _views(some))
        for some in (late, periods)
    )
    pace = (caches["filled"] - caches["filled_at_start"]) / result["views"] * ratio(late_misses, misses)
    exponent = min(1.0, max(0.5, pace * played / caches["filled"]))
    to_fill = played * (room / caches["filled"]) ** (1 / exponent)
    return float(to_fill * (2 + 2 * room / len(nodes) / catalog))  # the catalogue's rarest videos come slowly


def _views(periods: list[dict[str, Any]]) -> int:
    return sum(period["views"] for period in periods)


def _rounded_up(number: float) -> int:
    """To two digits."""
    unit = 10 ** max(0, len(str(int(number))) - 2)
    return int(math.ceil(number / unit) * unit)
