"""Real processes, as `vodring up` starts them. Run with -s to see the figures of docs/reference/http.md."""

import json
import time
import urllib.request
from contextlib import ExitStack

import psutil
import pytest

from tests.http.wire import (
    PROXY,
    generated,
    plain_socket,
    request,
)
from tests.networks import up

READERS, CACHE = 200, 40 * 2**20
A_CONNECTION = {"hit": 2**17, "miss": 2**22}  # bytes, as docs/reference/http.md states


@pytest.fixture(scope="module")
def nodes(tmp_path_factory):
    settings = generated(CACHE, catalog__videos=READERS + 1, network__proxy_cache=f"{CACHE}B")
    with up(tmp_path_factory.mktemp("up"), settings, "--processes", "3") as nodes:
        yield nodes


def get(node, path):
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(node["url"] + path) as response:
        return response.read()


@pytest.mark.slow
def test_nodes_listen_on_loopback_only(nodes):
    for node in nodes.values():
        listening = [c.laddr.ip for c in psutil.Process(node["pid"]).net_connections() if c.status == "LISTEN"]
        assert listening == ["127.0.0.1"] * 2


@pytest.mark.parametrize("kind", ["hit", "miss"])
@pytest.mark.slow
def test_stalled_readers_cost_a_bounded_amount_each(nodes, kind):
    proxy, process = nodes[PROXY], psutil.Process(nodes[PROXY]["pid"])
    assert len(get(proxy, "/videos/1")) == CACHE
    before = process.memory_info().rss
    with ExitStack() as stack:
        for number in range(READERS):
            path = "/videos/1" if kind == "hit" else f"/videos/{number + 2}"
            reader = stack.enter_context(plain_socket(proxy["url"]))
            reader.sendall(request(path))
            assert reader.recv(12) == b"HTTP/1.1 200"
        seen, peak, deadline = [], 0, time.monotonic() + 30
        while len(seen) < 4 or len(set(seen[-4:])) > 1 or seen[-1][0] < READERS:
            assert time.monotonic() < deadline, seen[-1]
            time.sleep(0.1)
            status = json.loads(get(proxy, "/status?brief"))
            seen.append((status["streams"], sum(status["served"].values())))
            peak = max(peak, process.memory_info().rss)
        assert status["filled"] <= CACHE and (status["active_transfers"] == READERS) == (kind == "miss")
        assert len(get(proxy, "/videos/1")) == CACHE, "another viewer is not held up"
    print(f"\n{kind}: {(peak - before) / READERS / 1024:.0f} KiB a stalled reader")
    assert peak - before < READERS * A_CONNECTION[kind]
