"""Random networks, under every policy and under random faults: the bytes are right and the accounts add up."""

import random

import pytest

from vodring.model.spans import SpanSet
from vodring.model.store import Store
from vodring.model.topology import LINK_KINDS, Topology
from vodring.nodes.cache_node import CacheNode
from vodring.nodes.proxy import Proxy
from vodring.policies.registry import BUILT_IN, find_policy
from vodring.scenario import scenario_from
from vodring.sharing import STRATEGIES
from vodring.virtual.loop import VirtualClock
from vodring.virtual.network import VirtualNetwork
from vodring_lab.experiment import prepare
from vodring_lab.runs.virtual import play_virtual
from vodring_lab.runs.watcher import Watcher


def random_network(rng, policy):
    kind = find_policy(policy)
    sharings = [
        name
        for name, strategy in STRATEGIES.items()
        if (kind.whole_videos or not strategy.needs_whole_videos) and name in (kind.needs_sharing or STRATEGIES)
    ]
    settings = {
        "seed": rng.randrange(10**6),
        "catalog.videos": rng.choice([1, 5, 20]),
        "catalog.duration": ["10s", "200s"],
        "catalog.block": rng.choice(["300kB", "4MiB"]),
        "network.groups": rng.randint(1, 4),
        "network.proxies": rng.randint(1, 5),
        "network.proxy_cache": rng.choice(["0%", "10%", "30%", "100%"]),
        "network.tracker_cache": rng.choice(["0%", "20%"]),
        "network.proxy_streams": rng.choice([None, None, 3]),
        "network.origin_streams": rng.choice([None, None, None, 4]),
        "caching.policy": policy,
        "caching.sharing": rng.choice(sharings),
        "caching.batch_window": rng.choice(["0s", "0s", "5s"]),
        "caching.intervals": rng.choice(["0%", "0%", "50%"]),
        "workload.views": 40,
        "workload.watch": rng.choice(["all", "early-leavers"]),
        "workload.seeks": rng.choice([0, 0, 1]),
        "workload.buffer": rng.choice(["all", "60s"]),
    }
    settings["workload.rate"] = f"{8 / settings['network.groups'] / settings['network.proxies']}/min"
    for link in LINK_KINDS:
        settings[f"links.{link}.delay"] = rng.choice(["0s", "5ms", "300ms"])
        settings[f"links.{link}.jitter"] = rng.choice(["0s", "20ms"])
        settings[f"links.{link}.rate"] = rng.choice([None, None, "100Mbit/s"])
    if rng.random() < 0.6 and not STRATEGIES[settings["caching.sharing"]].needs_whole_videos:
        settings["caching.slice"] = rng.choice(
            ["3MB", "20MB", "segment" if settings["catalog.block"] == "4MiB" else "5MB"]
        )
    settings["caching.hash_by"] = rng.choice(["slice", "video"])
    settings["caching.front_cache"] = rng.choice(["0%", "20%"])
    if rng.random() < 0.2:
        settings |= {"catalog.ladder": ["1Mbit/s", "3Mbit/s"], "catalog.segment": "10s", "workload.buffer": "60s"}
        settings["caching.prefetch_segments"] = rng.choice([0, 2])
    return settings


def random_changes(rng):
    def change():
        policy, sharing = rng.choice([("lru", "hash"), ("arc", "shield"), ("rppcl", "tracker"), ("sieve", "pool")])
        return rng.choice(
            [
                {"caching.policy": policy, "caching.sharing": sharing},
                {"network.proxy_cache": rng.choice(["0%", "5%", "50%"])},
                {"links.wan.rate": rng.choice(["50Mbit/s", "1Gbit/s"]), "links.lan.delay": "20ms"},
            ]
        )

    return [{"at": f"{rng.uniform(0, 300)}s"} | change() for _ in range(rng.randint(1, 4))]


def random_faults(rng, settings):
    topology, faults = Topology(settings["network.groups"], settings["network.proxies"]), []
    for _ in range(rng.randint(1, 6)):
        kind, at = rng.choice(["crash", "hang", "cut", "slow"]), rng.uniform(0, 300)
        targets = (
            topology.nodes
            if kind in ("crash", "hang")
            else [*topology.nodes, *topology.links, *topology.links.values()]
        )
        until = {"until": f"{at + rng.choice([0.1, 2, 30, 200])}s"} if rng.random() < 0.8 else {}
        faults.append({"target": rng.choice(targets), "kind": kind, "at": f"{at}s"} | until)
    return faults


@pytest.fixture(autouse=True)
def audited_stores(monkeypatch):
    """After every change: within capacity, and holding only reserved bytes that this store was handed."""
    received = {}

    def audit(store, video):
        assert sum(run.held for run in store.entries.values()) == store.reserved <= store.capacity
        assert sum(run.size for run in store.entries.values()) == store.filled
        if (run := store.entries.get(video)) is not None:
            assert sum(end - start for start, end in run.reserved_within(0, video.size)) == run.held
            assert sum(end - start for start, end in run.spans) == run.size
            for start, end in run.spans:
                assert run.start <= start < end <= run.end <= video.size
                assert store.holds(video, start, end) and received[store, video].has(start, end)

    def fill(store, video, piece, real=Store.fill):
        if video in store.entries:
            received.setdefault((store, video), SpanSet()).add(piece.start, piece.end)
        if kept := real(store, video, piece):
            audit(store, video)
        return kept

    def reserve(store, video, start, end, real=Store.reserve):
        real(store, video, start, end)
        if start == end:
            received.pop((store, video), None)
        audit(store, video)

    def drop_span(store, video, start, end, real=Store.drop_span):
        freed = real(store, video, start, end)
        received.get((store, video), SpanSet()).remove(start, end)
        audit(store, video)
        return freed

    monkeypatch.setattr(Store, "drop_span", drop_span)
    monkeypatch.setattr(Store, "fill", fill)
    monkeypatch.setattr(Store, "reserve", reserve)


def play(settings):
    """A view that hung would leave the clock without a timer, which is an error."""
    experiment, clock = prepare(scenario_from({}, settings)), VirtualClock()
    network = VirtualNetwork(experiment.setup, clock)

    async def main():
        result = await play_virtual(experiment, network, None, Watcher())
        for host in network.hosts.values():
            host.schedule((), 0)
        await clock.sleep(5000)
        for host in network.hosts.values():
            assert_idle(host)
        return result

    result = clock.run(main())
    assert (result["error"], result["corrupt"], result["complete"]) == (None, 0, True)
    assert result["views"] == settings["workload.views"] == result["completed"] + result["rejected"] + result["failed"]
    return result


def assert_idle(host):
    node = host.node
    assert (host.counters.error, node.slots.streams, node.slots.bandwidth, host.serving) == ("", 0, 0, {})
    assert all(link.queue() is None or link.queue().share == link.settings.rate for link in host.links.own)
    if isinstance(node, CacheNode):
        assert len(node.transfers) == 0
        assert node.caches.filled <= node.caches.reserved <= host.setup.capacity(host.name)
    if isinstance(node, Proxy):
        assert (len(node.sessions), node.sessions.viewers, node.sessions.playing, len(node.read_ahead)) == (0, 0, {}, 0)
        assert (node.streams.interval_free, node.streams.interval_filled) == (
            host.setup.interval_capacity(host.name),
            0,
        )


@pytest.mark.slow
@pytest.mark.parametrize("policy", BUILT_IN)
def test_every_policys_accounts_add_up(policy):
    for seed in range(4):
        result = play(random_network(random.Random(f"{policy} {seed}"), policy))
        nodes, sent = result["nodes"].values(), result["bytes_by_source"]
        assert sum(result["starts_by_source"].values()) >= result["completed"]
        assert sent == {source: sum(node["served"][source] for node in nodes) for source in sent}
        assert result["origin_bytes"] == sum(link["bytes"] for link in result["links"] if link["kind"] == "wan")
        assert result["origin_bytes"] == result["nodes"]["origin"]["origin_sent"]
        if not result["scenario"]["network"].keys() & {"origin_streams", "proxy_streams"}:
            assert result["failed"] == result["rejected"] == 0


@pytest.mark.parametrize("batch", [0, *(pytest.param(batch, marks=pytest.mark.slow) for batch in range(1, 30))])
def test_random_faults_leave_no_wrong_span_no_hung_view_and_no_leak(batch):
    for seed in range(batch * 10, batch * 10 + 10):
        rng = random.Random(seed)
        settings = random_network(rng, rng.choice([*BUILT_IN, *["rppcl", "lru"] * 6]))
        try:
            play(settings | {"faults": random_faults(rng, settings)})
        except BaseException as error:
            error.add_note(f"seed {seed}")
            raise


@pytest.mark.slow
def test_reach_survives_faults_once_it_has_learnt_enough_to_give_up_heads_and_keep_intervals():
    for seed in range(8):
        rng = random.Random(seed)
        settings = random_network(rng, "reach") | {"workload.views": 400, "catalog.videos": 60}
        settings |= {"network.groups": rng.randint(1, 2), "network.proxy_cache": rng.choice(["3%", "10%"])}
        settings["workload.rate"] = f"{70 / settings['network.groups'] / settings['network.proxies']}/min"
        shrink = {"at": f"{rng.uniform(150, 300)}s", "network.proxy_cache": rng.choice(["0%", "2%", "30%"])}
        try:
            play(settings | {"faults": random_faults(rng, settings), "changes": [shrink]})
        except BaseException as error:
            error.add_note(f"seed {seed}")
            raise


@pytest.mark.slow
def test_random_changes_fail_no_view():
    for seed in range(40):
        rng = random.Random(seed)
        settings = random_network(rng, rng.choice(["lru", "rppcl", "reach", "tinylfu"]))
        settings |= {"network.proxy_streams": None, "network.origin_streams": None, "changes": random_changes(rng)}
        assert play(settings)["completed"] == 40, seed


@pytest.mark.slow
@pytest.mark.parametrize("sharing", ["hash", "shield"])
def test_a_dead_cache_fails_no_view_of_another_proxy(sharing):
    for seed in range(15):
        rng = random.Random(seed)
        settings = random_network(rng, "lru") | {"network.proxy_streams": None, "network.origin_streams": None}
        dead = rng.choice(Topology(settings["network.groups"], settings["network.proxies"]).nodes[1:])
        fault = {"target": dead, "kind": rng.choice(["crash", "hang"]), "at": f"{rng.uniform(0, 200)}s"}
        errors = play(settings | {"caching.sharing": sharing, "faults": [fault]})["errors"]
        assert {error.partition(": ")[2] for error in errors} <= {dead} - set(Topology(4, 1).trackers), seed


@pytest.mark.slow
def test_trackers_that_crash_and_hang_fail_no_view():
    for seed in range(40):
        rng = random.Random(seed)
        settings = random_network(rng, "rppcl") | {"network.proxy_streams": None, "network.origin_streams": None}
        faults = [
            {
                "target": f"tracker-{rng.randint(1, settings['network.groups'])}",
                "kind": kind,
                "at": f"{at}s",
                "until": f"{at + 40}s",
            }
            for kind, at in ((rng.choice(["crash", "hang"]), rng.uniform(0, 300)) for _ in range(5))
        ]
        assert play(settings | {"faults": faults})["completed"] == 40, seed
