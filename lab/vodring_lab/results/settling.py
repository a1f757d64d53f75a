"""When figures have settled: the caches have stopped filling, and the offload has stopped climbing.

`Settling` applies that to a warm-up while it plays, and `unsettled` to the measured time of a result. The first is the
stricter, so that a run that was warmed automatically is seldom found cold.
"""

import itertools
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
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
_FEWEST_AT_SITE = 20  # views that can show whether its caches are filling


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

    def __init__(self, sites: Sequence[str] = ()) -> None:
        """Each of `sites` must stop filling too, since a quiet one hardly shows in the network's totals."""
        self.next_look = _FIRST_LOOK
        self._sites = dict.fromkeys(sites, _Stretch(0, 0, 0, 0, 0))  # from the very start to the latest look
        self._looks: list[_Stretch] = []  # each from the very start

    def look(self, views: int, statuses: Mapping[str, Status], viewer_bytes: int | None = None) -> bool:
        """`viewer_bytes` is for somebody else's cache, which has no status to read them from."""
        self.next_look = min(math.ceil(views * _LOOKS_APART), views + _MOST_BETWEEN_LOOKS)
        now = _totals(statuses.values())._replace(views=views)
        now = now if viewer_bytes is None else now._replace(viewer_bytes=viewer_bytes)
        self._looks.append(now)
        sites_are_full = self._look_at_sites(statuses)
        # A climb slows as the views grow, so it is judged over stretches that grow with them.
        middle = self._look_well_before(now)
        first = middle and self._look_well_before(middle)
        if not first or not middle or middle.since(first).origin_share - now.since(middle).origin_share > _WARM:
            return False
        return sites_are_full and not now.since(self._looks[-2]).filling(now.growth, _WARM)

    def _look_at_sites(self, statuses: Mapping[str, Status]) -> bool:
        full = True
        for site, before in self._sites.items():
            now = self._sites[site] = _totals([node for node in statuses.values() if node.get("site") == site])
            stretch = now.since(before)
            if now.views and (stretch.views < _FEWEST_AT_SITE or stretch.filling(now.growth, _WARM)):
                full = False
        return full

    def _look_well_before(self, later: _Stretch) -> _Stretch | None:
        return next((look for look in reversed(self._looks) if look.views * _LOOKS_APART <= later.views), None)


def _totals(nodes: Collection[Status]) -> _Stretch:
    return _Stretch(
        sum(node["views"] for node in nodes if node.get("role") == "proxy"),
        sum(sum(node.get("served", {}).values()) for node in nodes),
        *(sum(node.get(key, 0) for node in nodes) for key in ("origin_sent", "cache_written", "filled")),
    )


class Unsettled(NamedTuple):
    """With neither `filling` nor `climb`, an automatic warm-up reached its limit before it had settled."""

    filling: bool
    climb: tuple[float, float] | None  # the byte hit ratio in the first half and in the second
    warmup: int  # views that would be enough, roughly
    site: str = ""  # the one whose caches were filling, if the network's totals do not show it


def unsettled(result: Result) -> Unsettled | None:
    """None if the figures had settled."""
    filling, climb = _filling(result), _climb(result)
    warmup, workload = warmup_of(result), result["scenario"]["workload"]
    # Runs that compare policies on a trace play the longest warm-up on purpose.
    ran_out = workload["warmup"] == "auto" and not workload.get("trace") and warmup >= workload["max_warmup"]
    played = warmup + result["views"]
    if not filling and (slowest := max(filling_sites(result), default=None)):
        return Unsettled(True, climb, _rounded_up(played + slowest[0]), slowest[1])
    if not (filling or climb or ran_out):
        return None
    enough = _views_to_fill(result, played) if filling else 2 * played
    return Unsettled(filling, climb, _rounded_up(max(enough, 2 * warmup, _FIRST_LOOK)))


def warmup_of(result: Result) -> int:
    return int(result["warmup_views"] if "warmup_views" in result else result["scenario"]["workload"]["warmup"])


def growth_of(caches: Mapping[str, Any]) -> int:
    return int(caches.get("growth", caches["filled"] - caches["filled_at_start"]))


def filling_sites(result: Result) -> Iterator[tuple[float, str]]:
    """Each with the network's views that would fill its caches, generously."""
    for name, caches in {} if caches_changed(result) else result.get("caches", {}).get("by_site", {}).items():
        if (site := result["by_site"].get(name)) and site["views"] >= _FEWEST_AT_SITE:
            stretch = _Stretch(site["views"], site["viewer_bytes"], 0, caches["written"], caches["growth"])
            if stretch.filling(caches["filled"], _COLD):
                room = min(caches["capacity"], result["catalog_bytes"]) - caches["filled"]
                yield result["views"] * max(1, 4 * room / caches["growth"]), name


def _filling(result: Result) -> bool:
    caches = result.get("caches")
    if not caches or not result["views"]:
        return False
    growth = growth_of(caches)
    if caches_changed(result):
        return not caches["filled_at_start"] and growth > _COLD * result["viewer_bytes"]  # a cache may have been grown
    stretch = _Stretch(result["views"], result["viewer_bytes"], 0, result["cache_written_bytes"] or 0, growth)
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
        return min(played, 4 * caches["filled"] / ratio(result["cache_written_bytes"] or 1, result["views"]))
    late = periods[len(periods) * 2 // 3 :]
    late_misses, misses = (
        ratio(sum(sum(p["bytes_by_source"].values()) - p["bytes_by_source"]["local"] for p in some), _views(some))
        for some in (late, periods)
    )
    pace = growth_of(caches) / result["views"] * ratio(late_misses, misses)
    exponent = min(1.0, max(0.5, pace * played / caches["filled"]))
    to_fill = played * (room / caches["filled"]) ** (1 / exponent)
    return float(to_fill * (2 + 2 * room / len(nodes) / catalog))  # the catalogue's rarest videos come slowly


def _views(periods: list[dict[str, Any]]) -> int:
    return sum(period["views"] for period in periods)


def _rounded_up(number: float) -> int:
    """To two digits."""
    unit = 10 ** max(0, len(str(int(number))) - 2)
    return int(math.ceil(number / unit) * unit)
