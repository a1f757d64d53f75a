"""Faults and changes in a running network, with every node in the test's own loop."""

import asyncio
import json
import time
from contextlib import asynccontextmanager

import pytest

from tests.deploy.tools import ROOT
from tests.networks import in_process, until
from vodring.errors import InputError
from vodring.live.addresses import LOOPBACK, listen, port_of
from vodring.live.clock import LagMeter, LiveClock
from vodring.live.content.generated import generate
from vodring.live.server import NodeServer
from vodring.live.steering import log, spreading
from vodring.live.steering.events import Event
from vodring.scenario.model import Fault
from vodring_lab.runs.live import steering
from vodring_lab.runs.live.steered import SteeredEvents

PROXY, PEER, TRACKER = "proxy-1-1", "proxy-1-2", "tracker-1"
SMALL = {
    "catalog.videos": 4,
    "catalog.size": 1000,
    "catalog.block": 100,
    "network.proxies": 2,
    "network.proxy_cache": "100%",
    "network.report_interval": "5ms",
    "caching.policy": "lru",
}
OWN_POLICY = f"{ROOT}/examples/my_policy.py:MyPolicy"


@asynccontextmanager
async def steered(**more):
    async with in_process(SMALL | {key.replace("__", "."): value for key, value in more.items()}) as net:
        network = steering.RunningNetwork(net.session, net.servers[PROXY].addresses, 1.0)
        net.change = lambda settings: network.steer(action="change", settings=settings)
        net.fault = lambda target, **keys: network.steer(action="fault", fault=Fault(target=target, **keys))
        net.heal = lambda target=None: network.steer(action="heal", target=target)
        net.reset = lambda: network.steer(action="reset")
        yield net


def host(net, node):
    return net.servers[node].host


def changed(net):
    return [dict(server.host.changed) for server in net.servers.values()]


def faults(net, node=PROXY):
    return [(fault.target, fault.kind) for fault in host(net, node).faults]


async def post(net, node, path, document):
    async with net.session.post(net.servers[node].addresses[node].peer_url + path, json=document) as response:
        return response.status, await response.text()


async def schedule(net, faults=(), changes=()):
    for node in net.servers:
        assert (await post(net, node, "/faults", {"faults": faults, "changes": changes}))[0] == 200


async def kill(net, node):
    net.servers[node].stop()
    await asyncio.sleep(0.02)


async def start_again(net, node):
    """As a new process would: from the scenario alone."""
    addresses = net.servers[node].addresses
    net.servers[node] = NodeServer(node, net.setup, addresses, net.session, LagMeter())
    await net.servers[node].start(*(listen(LOOPBACK, port_of(url), node) for url in addresses[node]))


async def test_a_link_a_cache_and_the_policy_change_while_videos_are_served():
    async with steered() as net:
        for video in "1234":
            await net.get(PROXY, f"/videos/{video}")
        await until(lambda: net.node(PROXY).store.filled == 4000)
        await net.change({"network.proxy_cache": "50%", "links.access.delay": "50ms"})
        assert net.node(PROXY).store.filled <= 2000
        began = time.monotonic()
        playing = asyncio.create_task(net.get(PROXY, "/videos/1"))
        await net.change({"caching.policy": "rppcl"})
        assert (await playing).data == generate("1", 0, 1000) and time.monotonic() - began > 0.09
        metrics = (await net.get(PROXY, "/metrics")).data.decode()
        assert 'policy="rppcl"' in metrics and 'key="links.access.delay"' in metrics and 'value="50ms"' in metrics
        await net.reset()
        assert changed(net) == [{}] * 4 and net.node(PROXY).store.capacity == 4000


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"caching.policy": "lur"}, "lru"),
        ({"links.wan.dealy": "5ms"}, "delay"),
        ({"links.wan.delay": "soon"}, "soon"),
        ({"network.proxies": 3}, "network.proxies"),
        ({"catalog.directory": "/"}, "catalog.directory"),
    ],
)
async def test_a_change_with_one_bad_key_changes_nothing(bad, message):
    async with steered() as net:
        with pytest.raises(InputError, match=message):
            await net.change({"links.lan.delay": "5ms"} | bad)
        assert changed(net) == [{}] * 4 and not net.servers[PROXY].status(True)["steered"]


async def test_no_node_applies_what_one_node_refuses(monkeypatch):
    async with steered() as net:
        check = log.SteeringLog.check

        def refuse_at_the_peer(self, event):
            if self is net.servers[PEER].steering:
                raise InputError("not here")
            return check(self, event)

        monkeypatch.setattr(log.SteeringLog, "check", refuse_at_the_peer)
        with pytest.raises(InputError, match="not here"):
            await net.change({"links.lan.delay": "5ms"})
        assert changed(net) == [{}] * 4


async def test_caches_that_would_not_fit_in_memory_are_refused(monkeypatch):
    monkeypatch.setattr(steering, "available_memory", lambda: 3000)
    async with steered(network__proxy_cache="25%") as net:
        with pytest.raises(InputError, match="real memory"):
            await net.change({"network.proxy_cache": "100%"})
        await net.change({"network.proxy_cache": "50%"})


async def test_no_route_runs_a_file_that_the_scenario_does_not_name(tmp_path):
    ran = tmp_path / "ran"
    (tmp_path / "new.py").write_text(f"open({str(ran)!r}, 'w').close()")
    settings = {"caching.policy": f"{tmp_path}/new.py:New"}
    event = {"id": "a", "action": "change", "settings": settings}
    async with steered(caching__policy=OWN_POLICY) as net:
        for path, document in (
            ("/steering/check", event),
            ("/steering/apply", event),
            ("/faults", {"faults": [], "changes": [settings]}),
        ):
            assert (await post(net, PROXY, path, document))[0] == 400
        net.servers[PROXY].steering.take([Event(**event)])  # as from a peer
        assert not ran.exists() and changed(net) == [{}] * 4
        await net.change({"caching.policy": "lru"})
        await net.change({"caching.policy": OWN_POLICY})
        assert host(net, PROXY).status()["policy"] == OWN_POLICY


async def test_the_public_port_takes_no_steering_and_the_private_one_no_malformed_event():
    good = {"id": "a", "action": "fault", "fault": {"target": PROXY}}
    async with steered() as net:
        for path in ("/steering/check", "/steering/apply", "/steering/news", "/faults"):
            async with net.session.post(net.url(PROXY, path), json=good) as response:
                assert response.status == 404
            for bad in (5, [], {}, good | {"fault": None}, good | {"age": -1}, good | {"action": "change"}):
                assert (await post(net, PROXY, path, bad))[0] == 400
        assert host(net, PROXY).up


async def test_faults_end_by_their_time_or_by_heal():
    async with steered(live__speedup=100) as net:
        await net.fault(TRACKER)
        await net.fault(f"{PROXY}/{PEER}", kind="cut")
        await net.fault("wan", kind="slow", until="30s")
        assert not host(net, TRACKER).up and len(faults(net)) == 3
        await until(lambda: len(faults(net)) == 2)
        assert (await net.heal(f"{PEER}/{PROXY}")).healed == [f"{PROXY}/{PEER} cut"]
        await net.fault("origin/tracker-1", kind="cut")
        outcome = await net.heal("wan")
        assert (outcome.healed, outcome.left) == (["origin/tracker-1 cut"], ["tracker-1 crashed"])
        assert faults(net) == [(TRACKER, "crash")]
        assert (await net.heal()).healed == ["tracker-1 crashed"] and host(net, TRACKER).up
        assert (await net.heal()).healed == []
        for mistake, message in ((net.fault("tracker-9"), "tracker-1"), (net.fault("wan"), "a link cannot crash")):
            with pytest.raises(InputError, match=message):
                await mistake
        with pytest.raises(InputError, match="no node or link"):
            await net.heal("paris")


async def test_heal_ends_a_scheduled_fault_in_force_and_leaves_the_later_ones():
    async with steered() as net:
        await schedule(net, [{"target": TRACKER}, {"target": PEER, "kind": "hang", "at": "700ms"}])
        await until(lambda: not host(net, TRACKER).up)
        await net.heal()
        assert host(net, TRACKER).up
        await until(lambda: faults(net) == [(PEER, "hang")])


async def test_a_node_that_restarts_learns_everything_that_is_in_force():
    async with steered() as net:
        changes = [{"links.lan.delay": "1ms", "links.wan.delay": "1ms"}, {"at": "1h", "links.wan.delay": "9ms"}]
        await schedule(net, [{"target": "wan", "kind": "slow"}], changes)
        await until(lambda: all(changed(net)))
        await net.change({"links.lan.delay": "2ms"})
        await net.fault(PEER, until="1ms")
        await kill(net, PEER)
        assert (await net.change({"caching.policy": "fifo"})).missed == [PEER]
        await net.fault("lan", kind="cut", until="1h")
        await start_again(net, PEER)
        await until(lambda: len(faults(net, PEER)) == 2)
        assert changed(net) == [{"links.lan.delay": "2ms", "links.wan.delay": "1ms", "caching.policy": "fifo"}] * 4
        assert sorted(faults(net, PEER)) == [("lan", "cut"), ("wan", "slow")] and host(net, PEER).up


async def test_events_that_reach_different_nodes_in_any_order_end_in_one_state(monkeypatch):
    monkeypatch.setattr(spreading, "_EVERY", 0.01)
    events = [
        {"action": "change", "settings": {"links.lan.delay": "1ms", "links.metro.delay": "1ms"}},
        {"action": "fault", "fault": {"target": TRACKER}},
        {"action": "reset"},
        {"action": "change", "settings": {"links.lan.delay": "2ms"}},
        {"action": "heal"},
        {"action": "change", "settings": {"links.lan.delay": "3ms"}},
    ]
    async with steered() as net:
        for serial, event in reversed(list(enumerate(events))):
            node = list(net.servers)[serial % 4]
            assert (await post(net, node, "/steering/apply", event | {"id": str(serial), "serial": serial}))[0] == 200
        await until(lambda: all(len(server.status(True)["steered"]) == 6 for server in net.servers.values()))
        assert changed(net) == [{"links.lan.delay": "3ms"}] * 4 and host(net, TRACKER).up


async def test_a_load_records_the_events_of_its_own_time():
    async with steered() as net:
        await net.change({"links.lan.delay": "1ms"})
        await net.fault(PEER, until="1ms")
        await net.fault(TRACKER)
        await asyncio.sleep(0.05)
        clock = LiveClock(1.0)
        await asyncio.sleep(0.05)
        await net.heal()
        await net.fault("wan", kind="slow", until="1h")
        await net.change({"caching.policy": "fifo"})
        events = SteeredEvents(clock)
        events.update({node: json.loads(json.dumps(server.status(True))) for node, server in net.servers.items()})
        crash, heal, slow, change = events.since(0.0, 0.0)
    assert (crash["target"], crash["at"]) == (TRACKER, 0) and crash["until"] == pytest.approx(heal["at"], abs=0.05)
    assert (slow["text"], slow["until"]) == ("wan 10 times slower for 1h", None)
    assert change["settings"] == {"caching.policy": "fifo"} and 0.04 < heal["at"] < slow["at"] < change["at"]


async def test_what_would_do_nothing_is_pointed_out_once():
    async with steered(links__wan__delay="20ms") as net:
        assert (await net.change({"links.wan.delay": "30ms"})).warnings == []
        assert (await net.fault("wan", kind="slow")).warnings == []
        (jitter,) = (await net.change({"links.wan.jitter": "2s"})).warnings
        (slices,) = (await net.change({"caching.policy": "rppcl", "caching.slice": "1MiB"})).warnings
        (slow,) = (await net.fault("lan", kind="slow")).warnings
        assert "jitter" in jitter and "caching.slice has no effect" in slices and "neither a delay nor" in slow
    async with steered(live__emulate_links=False) as net:
        assert "emulate_links" in (await net.change({"links.wan.delay": "2s"})).warnings[0]
