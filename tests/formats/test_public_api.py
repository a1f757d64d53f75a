"""Scripts and policies that were written for the first release work unchanged."""

import dataclasses

import pytest

import vodring.policies
import vodring_lab
from tests.networks import virtual

FIELDS = {
    "Advice": "proxy video start end weight prefetch",
    "Drop": "video",
    "Hold": "video start end prefetch",
    "Leave": "video time proxy delivered reached",
    "Site": "node catalog block rng proxies proxy_capacity links playing true_popularity",
    "Video": "id size duration version modified",
    "View": "video time proxy alone",
}
POLICY = """
from vodring.policies import Hold, Policy

class Favourites(Policy):
    def __init__(self, cache, site, options):
        self.cache, self.catalog = cache, site.catalog

    def on_start(self):
        assert self.catalog.total_bytes == len(self.catalog) * self.catalog.get("1").size
        for video in self.catalog:
            if video.size <= self.cache.free:
                yield Hold(video, prefetch=True)

    def on_view(self, view):
        return ()
"""
SMALL = {"catalog.videos": 4, "catalog.duration": "1min", "network.proxy_cache": "50%", "workload.views": 10}


@pytest.mark.parametrize("name", FIELDS)
def test_new_fields_come_last_and_may_be_left_out(name):
    kind, released = getattr(vodring.policies, name), FIELDS[name].split()
    assert [field.name for field in dataclasses.fields(kind)][: len(released)] == released
    values = list(range(1, len(released) + 1))
    made = kind(*values)
    assert [getattr(made, field) for field in released] == values


def test_a_policy_may_have_its_own_init_and_read_the_catalogue(tmp_path):
    (tmp_path / "mine.py").write_text(POLICY)
    result = virtual(SMALL | {"caching.policy": f"{tmp_path}/mine.py:Favourites"})
    assert sorted(result["nodes"]["proxy-1-1"]["holds"]) == ["1", "2"]


def test_a_copy_of_a_scenario_that_has_run_follows_its_own_tables():
    scenario = vodring_lab.load_scenario({}, SMALL | {"caching.policy": "lru"})
    assert vodring_lab.run(scenario)["origin_offload"] > 0
    uncached = scenario.model_copy(update={"caching": scenario.caching.model_copy(update={"policy": "none"})})
    assert vodring_lab.run(uncached)["origin_offload"] == 0
