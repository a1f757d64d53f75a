import json

import pytest

from tests.http.wire import (
    ORIGIN,
    PEER,
    PROXY,
    TRACKER,
    exchange,
    generated,
    request,
)
from tests.networks import in_process, until
from vodring.live.content.generated import generate
from vodring.live.http import private

GOOD = [PEER, "1", ["", 0, 50, [[0, 50]]]]
MESSAGES = [
    {"from": "nobody"}, {"from": [PEER]}, {"holdings": 5}, {"holdings": [GOOD, [PEER, "2"]]},
    {"holdings": [GOOD, ["nobody", "1", None]]}, {"holdings": [[ORIGIN, "1", GOOD[2]]]},
    {"holdings": [[PEER, "1", ["", 0, 50, "spans"]]]}, {"holdings": [[PEER, "1", ["", 0, 50, [[40, 30]]]]]},
    {"holdings": [[PEER, "1", ["", 0, 50, [[0, None]]]]]}, {"holdings": [[PEER, "unknown", GOOD[2]]]},
    {"events": [["1"], []]}, {"events": [["1", "a", "b"]]}, {"events": [["1", -1, 5]]}, {"lookup": {}},
    {"advice": [["1", 1, 9, 5, 1.0, True]]}, {"advice": [["1", 1, -5, 5, 1.0, True]]},
    {"advice": [["1", 1, 0, 5, float("nan"), True]]},
]  # fmt: skip
BODIES = [
    *(("/message", json.dumps({"from": PEER} | message).encode()) for message in MESSAGES),
    *((path, body) for path in ("/message", "/catalog", "/holdings", "/faults")
      for body in (b"", b"{", b"[]", b"null", b"\xff\xfe", b"[" * 4000, b'{"id": 5}')),
    ("/holdings", json.dumps({"ids": ["1"] * 51}).encode()),
    *(("/faults", json.dumps({"faults": [fault]}).encode())
      for fault in (5, {}, {"target": "nobody"}, {"target": PROXY, "at": "never"}, {"target": PROXY, "kind": "melt"})),
]  # fmt: skip
FETCH = ["1", "", 0, 9, PEER, [], True, "", 0, ""]
FETCHES = [
    "", "{}", "[1]",
    *(json.dumps([*FETCH[:place], bad, *FETCH[place + 1 :]]) for place, bad in (
        (0, []), (2, -1), (2, 9), (2, 0.5), (3, 101), (4, "nobody"), (5, ["http://localhost"]), (5, [ORIGIN] * 5),
        (5, ORIGIN), (8, "soon"), (8, float("nan")),
    )),
]  # fmt: skip


def post(path, body, kind="application/json"):
    return request(path, f"Content-Type: {kind}", f"Content-Length: {len(body)}", method="POST") + body


@pytest.mark.parametrize("node", [ORIGIN, TRACKER, PROXY])
async def test_malformed_messages_get_400_and_change_nothing(node, caplog):
    async with in_process(generated(100, caching__policy="rppcl", network__proxies=2)) as net:
        host, url = net.servers[node].host, net.servers[node].addresses[node].peer_url
        before = host.status()
        for path, body in BODIES:
            assert (await exchange(url, post(path, body)))[0] == 400, (path, body[:99])
        for fetch in FETCHES:
            assert (await exchange(url, request("/fetch", f"X-Vodring-Fetch: {fetch}")))[0] == 400, fetch
        assert (await exchange(url, request("/fetch", f"X-Vodring-Fetch: {json.dumps(FETCH)}")))[0] == 200
        for key in ("up", "holds", "views", "directory", "error"):
            assert host.status().get(key) == before.get(key)
        assert (await exchange(url, post("/message", json.dumps({"from": PEER, "holdings": [GOOD]}).encode())))[
            0
        ] == 200
        assert (await net.get(PROXY, "/videos/1")).data == generate("1", 0, 100)
    assert caplog.text == ""


async def test_a_message_is_limited_in_size_type_and_time():
    async with in_process(generated(100, limits__message=4096, limits__idle="300ms")) as net:
        url, good = net.servers[PROXY].addresses[PROXY].peer_url, json.dumps({"from": TRACKER}).encode()
        chunked = request("/message", "Content-Type: application/json", "Transfer-Encoding: chunked", method="POST")
        for sent, status in (
            (post("/message", good.ljust(4096)), 200),
            (post("/message", good.ljust(4097)), 413),
            (chunked, 413),
            (post("/message", good, "text/plain"), 415),
            (post("/message", good)[:-1], 408),
            (request("/videos/1"), 404),
        ):
            assert (await exchange(url, sent))[0] == status


@pytest.mark.parametrize("policy", ["rppcl", "gwq", "prls", "reach", "two-phase"])
async def test_the_nodes_own_messages_are_well_formed(policy, monkeypatch):
    """Failover would hide it if a new kind of message were refused."""
    refused, refusal = [], private.refusal
    monkeypatch.setattr(private, "refusal", lambda *words: refused.append(words) or refusal(*words))
    settings = generated(
        1000, network__groups=2, network__proxies=3, network__tracker_cache="50%", live__speedup=10_000
    )
    async with in_process(
        settings | {"caching.policy": policy, "network.proxy_cache": "50%", "catalog.block": 100}
    ) as net:
        for number, proxy in enumerate(net.setup.topology.proxies * 5):
            await net.get(proxy, f"/videos/{number % 4 % 3 + 1}")
        await until(lambda: net.node(PROXY).directory)
        assert [words for words in refused if words[0] == 400] == []
