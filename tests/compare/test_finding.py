import pytest

import vodring_lab
from vodring.scenario import scenario_from
from vodring_lab.studies.compare.comparison import Comparison
from vodring_lab.studies.compare.finding import finding
from vodring_lab.studies.compare.plan import Combination
from vodring_lab.studies.compare.row import Row

HIGH, NEAR, LOW = [0.50, 0.51, 0.52], [0.49, 0.50, 0.51], [0.20, 0.21, 0.22]


def found(offloads, completed=100):
    """`offloads` has each seed's, by "policy" or "policy cache"."""
    rows, varied = [], {}
    for name, values in offloads.items():
        labels = dict(zip(("caching.policy", "cache"), name.split(), strict=False))
        figures = {n: {"origin_offload": x, "views": 100, "completed": completed} for n, x in enumerate(values)}
        rows.append(Row(Combination(labels, labels), figures, {} if values else {1: "broke"}))
        for key, label in labels.items():
            varied.setdefault(key, {})[label] = label
    return finding(Comparison("test", varied, 3, False, rows))


@pytest.mark.parametrize(
    ("offloads", "words"),
    [
        ({"a": LOW, "b": HIGH}, "b has the highest origin offload, 51.0% ± 2.5 against 21.0% ± 2.5 for a, and its"),
        ({"a": NEAR, "b": HIGH}, "overlaps that of a, so these seeds do not settle"),
        ({"a": LOW, "b": HIGH, "wide": [-0.3, 0.1, 0.5]}, "overlaps that of wide"),
        ({"a": [0.2], "b": [0.5]}, "may be chance"),
        ({"a": LOW, "b": LOW}, "the same origin offload"),
        ({"a": HIGH, "b": HIGH, "c": LOW}, "a and b tie"),
        ({"a": LOW, "b": []}, "Runs failed in 1 of the 2"),
        ({"a": []}, "No run finished"),
        ({"a 1": HIGH, "b 1": LOW, "a 2": NEAR, "b 2": LOW}, "both settings (50.0% to 51.0%), and its"),
        ({"a 1": HIGH, "b 1": LOW, "a 2": HIGH, "b 2": NEAR}, "clear of the others' 95% intervals in 1 of its 2"),
        ({"a 1": HIGH, "b 1": NEAR, "a 2": NEAR, "b 2": HIGH}, "1 of 2 settings (51.0%), b in 1, but"),
    ],
)
def test_the_sentence_claims_what_the_intervals_bear(offloads, words):
    assert words in found(offloads)


def test_a_winner_that_turns_viewers_away_is_called_out():
    assert "With b, 40% of the views were rejected or failed" in found({"a": LOW, "b": HIGH}, completed=60)


def comparison_of(settings, key, values):
    rows = []
    for value in values:
        scenario = scenario_from({}, settings | {key: value})
        rows.append(Row(Combination({key: str(value)}, {key: value}, scenario)))
        for seed in (1, 2):
            rows[-1].add(seed, vodring_lab.run(scenario.model_copy(update={"seed": seed})))
    return Comparison("test", {key: {str(value): value for value in values}}, 2, False, rows)


SMALL = {"catalog.videos": 40, "catalog.duration": "1min", "caching.policy": "lru", "workload.views": 150}


def test_cold_caches_are_not_ranked_and_are_warned_of_once():
    cold = comparison_of(SMALL | {"catalog.videos": 5000}, "network.proxy_cache", ["5%", "20%", "100%"])
    needed = max(cold.rows[2].warmup_needed.values())
    assert finding(cold) == (
        "The caches were still filling in 3 of the 3 combinations, so no ranking is stated. "
        f'Set workload.warmup = "auto", or to about {needed} views.'
    )
    [warning] = cold.warnings
    assert warning.startswith("network.proxy_cache=100% (and 2 more like it): The caches were still filling")
    assert [row.to_dict()["settled"] for row in cold.rows] == [False] * 3


def test_a_dead_origin_is_never_the_best():
    settings = SMALL | {"workload.warmup": 300, "caching.policy": "rppcl"}
    both = comparison_of(settings, "faults", [[], [{"target": "origin", "at": "6h"}]])
    alive, dead = (row.estimates["origin_offload"].mean for row in both.rows)
    assert dead > alive
    assert finding(both).startswith(f"With {both.rows[1].name}, ")
    assert "so it is not ranked. faults=[] gives an origin offload of" in finding(both)


def test_costs_and_sites_are_compared():
    settings = {"costs": {"origin": "1/GB", "cache": "1/GB/month"}, "sites": [{"name": "a"}, {"name": "b"}]}
    sizes = comparison_of(SMALL | settings | {"workload.warmup": 200}, "network.proxy_cache", ["5%", "30%"])
    assert "network.proxy_cache=30% has the lowest monthly cost" in finding(sizes)
    head, *lines = sizes.breakdown("by_site")
    assert (head[:3], [line[0] for line in lines]) == (["site", "combination", "origin offload"], list("aabb"))
    document = sizes.rows[0].to_dict()
    assert sum(site["views"]["mean"] for site in document["by_site"].values()) == 150
    assert document["cache_written_bytes"]["mean"] == document["origin_bytes"]["mean"]
