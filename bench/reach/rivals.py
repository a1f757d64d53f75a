"""`reach` against the best hashed slice cache, over five seeds.

The rival is chosen for each case on the first seed. Every policy's settings are screened, and those that come near
the best are run in full. In two cases the winner is also run with a bound on load and with a front cache: both only add
copies, so they seldom spare the origin.
"""

import statistics
from collections.abc import Callable, Mapping
from functools import cache

from bench.reach.runs import Figures, Runs, table
from bench.reach.screening import OPTIONS, Screen
from bench.reach.workloads import Case, Settings
from vodring_lab.results.intervals import estimate

SEEDS = range(1, 6)
OTHER_SEEDS = range(6, 11)  # which had no part in choosing a rival or a rule
MAIN_CASES = ("steady", "ladder, steady", "ladder, drift", "ladder, new releases")
NEAR = 1.01  # times the least origin bytes in the screening
CLUSTER: list[Settings] = [{"caching.load_bound": 1.25}, {"caching.front_cache": "5%"}]
CLUSTER_CASES = ("steady", "ladder, new releases")
REACH: Settings = {"caching.policy": "reach"}


def play(runs: Runs, case: Case, settings: Settings, seed: int) -> Figures:
    return runs(case.settings | settings | {"seed": seed}, case.base)


def screened(runs: Runs, case: Case) -> dict[str, tuple[int, Settings]]:
    screen = cache(lambda: Screen(case, SEEDS[0]))
    return {name: runs.once(["screen", name, case], lambda name=name: screen().best(name)) for name in OPTIONS}


def best_rival(runs: Runs, name: str, case: Case) -> Settings:
    def origin_bytes(settings: Settings) -> int:
        return play(runs, case, settings, SEEDS[0])["origin_bytes"]

    found = screened(runs, case).values()
    least = min(missed for missed, _ in found)
    best = min((settings for missed, settings in found if missed <= NEAR * least), key=origin_bytes)
    changes = CLUSTER if name in CLUSTER_CASES else []
    return min((best, *(best | change for change in changes)), key=origin_bytes)


def describe(settings: Settings) -> str:
    policy, usual = settings["caching.policy"], {"caching.admit_after": 1, "caching.load_bound": 1000}
    shown = (key for key in settings if key not in ("caching.policy", "caching.sharing"))
    rest = (f"{key.rpartition('.')[2]} {settings[key]}" for key in shown if settings[key] != usual.get(key))
    return ", ".join((f"`{policy}`", *rest))


def print_rivals(runs: Runs, cases: Mapping[str, Case]) -> None:
    origin, costs, others = [], [], []
    for name, case in cases.items():
        rival = best_rival(runs, name, case)
        pairs = [(play(runs, case, REACH, seed), play(runs, case, rival, seed)) for seed in SEEDS]

        def both(figure: Callable[[Figures], float], form: str, pairs: list = pairs) -> str:
            return " / ".join(format(statistics.mean(map(figure, side)), form) for side in zip(*pairs, strict=True))

        ratio = estimate(own["origin_bytes"] / other["origin_bytes"] for own, other in pairs)
        stalls = estimate(100 * (own["stall_ratio"] - other["stall_ratio"]) for own, other in pairs)
        difference = f" ({stalls.mean:+.3f} ± {stalls.margin:.3f})" if stalls.margin else ""
        offload = both(lambda run: run["origin_offload"], ".3f")
        origin.append([name, f"{ratio.mean:.3f} ± {ratio.margin:.3f}", offload, describe(rival)])
        costs.append([
            name,
            both(lambda run: run["hit_ratio"], ".1%"),
            both(lambda run: run["stall_ratio"], ".2%") + difference,
            both(lambda run: run["lan"], ".2f"),
            both(lambda run: run["metro"], ".2f"),
            both(lambda run: run["cache_written_bytes"] / run["viewer_bytes"], ".3f"),
        ])  # fmt: skip
        found = screened(runs, case)
        others.append([name, *(missed / min(each for each, _ in found.values()) for missed, _ in found.values())])
    table("Origin bytes (pairs are reach / rival)", "case | of the rival's | offload | the rival", origin)
    table("Other figures", "case | local starts | rebuffering | LAN | metro | written", costs)
    table("The rivals' origin bytes in the screening, of the best's", " | ".join(("case", *OPTIONS)), others)


def print_other_seeds(runs: Runs, cases: Mapping[str, Case]) -> None:
    def row(name: str) -> list[str]:
        case, rival = cases[name], best_rival(runs, name, cases[name])
        pairs = ((play(runs, case, REACH, seed), play(runs, case, rival, seed)) for seed in OTHER_SEEDS)
        ratio = estimate(own["origin_bytes"] / other["origin_bytes"] for own, other in pairs)
        return [name, f"{ratio.mean:.3f} ± {ratio.margin:.3f}"]

    table("Origin bytes with other seeds", "case | of the rival's", map(row, MAIN_CASES))
