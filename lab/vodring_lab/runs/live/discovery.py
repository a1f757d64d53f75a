"""Finds out what runs at the addresses that `vodring load` was given, so that the result says what was measured."""

import asyncio
import itertools
import json
import math
import os
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import quote, urlsplit

import aiohttp
from yarl import URL

from vodring.errors import InputError
from vodring.live.addresses import Address, Addresses
from vodring.live.content import generated as content
from vodring.live.content.folder import DirectoryLibrary
from vodring.model.catalog import Catalog, Video
from vodring.model.piece import Piece, on_wire
from vodring.model.topology import ORIGIN, Topology
from vodring.nodes.setup import check_faults
from vodring.nodes.transport import StaleError
from vodring.scenario import Scenario, scenario_from
from vodring_loadgen.audience import Audience, open_audience

Check = Callable[[Video, Piece], bool]
_TIMEOUT = aiohttp.ClientTimeout(total=10, connect=2)
_MOST_JSON = 2**28  # bytes


@dataclass
class Servers:
    """What a live workload is played against."""

    scenario: Scenario
    audience: Audience
    urls: dict[str, str]  # where players go, by node
    addresses: Addresses  # of our own nodes, as far as they are known
    ours: bool = True
    check: Check | None = None
    stand_ins: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


async def get_json(session: aiohttp.ClientSession, url: str) -> tuple[Any, bool]:
    """The document, or None if the server has none there; and whether one of our nodes sent it directly."""
    async with session.get(url, timeout=_TIMEOUT) as response:
        direct = response.headers.get("Server", "").startswith("vodring/") and "Via" not in response.headers
        try:
            body = bytearray()
            while response.status == 200 and len(body) < _MOST_JSON and (data := await response.content.readany()):
                body += data
            return json.loads(body) if body else None, direct
        except (ValueError, RecursionError, aiohttp.ClientPayloadError):
            return None, False


async def read_statuses(session: aiohttp.ClientSession, urls: dict[str, str], brief: bool) -> dict[str, Any]:
    """Of the nodes that answer in good time."""

    async def read(url: str) -> Any:
        try:
            async with asyncio.timeout(3):
                return (await get_json(session, f"{url}/status{'?brief' if brief else ''}"))[0]
        except (aiohttp.ClientError, TimeoutError):
            return None

    statuses = await asyncio.gather(*map(read, urls.values()))
    return {
        node: status
        for node, status in zip(urls, statuses, strict=True)
        if _is_status(status) and status["node"] == node
    }


def _is_status(document: Any) -> bool:
    return isinstance(document, dict) and {"node", "role", "boot", "accounts"} <= document.keys()


async def _reach(session: aiohttp.ClientSession, url: str, deadline: float, hint: str) -> tuple[Any, bool]:
    while True:
        try:
            status, direct = await get_json(session, f"{url}/status")
        except (aiohttp.ClientError, TimeoutError) as error:
            if time.monotonic() > deadline:
                raise InputError(f"cannot reach {url} ({_cause(error)}); {hint}") from None
            await asyncio.sleep(0.2)
        else:
            return (status, direct) if _is_status(status) else (None, False)


def _cause(error: Exception) -> str:
    if isinstance(error, TimeoutError):
        return "no answer"
    if isinstance(error, aiohttp.ClientResponseError):
        return "its answer is not HTTP"
    if isinstance(error, OSError) and error.errno and error.errno > 0 and not isinstance(error, aiohttp.ClientSSLError):
        return os.strerror(error.errno).lower()
    return str(getattr(error, "strerror", None) or error)


async def discover(
    session: aiohttp.ClientSession,
    scenario: Scenario,
    addresses: Addresses,
    targets: Sequence[str],
    origin: str | None,
    wait: float,
) -> Servers:
    """`targets` take the viewers in place of the proxies at `addresses`. `wait` is real seconds to keep trying."""
    deadline = time.monotonic() + wait
    warnings: list[str] = []
    topology = Topology.of(scenario)
    check_faults(scenario, topology)
    proxies = topology.proxies
    hint = (
        "is it running?"
        if targets
        else "start the network with `vodring up`, or say where it is with --port, --addresses or --target"
    )
    entries = [_base_url(target) for target in targets] or [addresses[proxy].url for proxy in proxies]
    found = [await _reach(session, url, deadline, hint) for url in entries]
    status, ours = found[0][0], all(direct for _, direct in found)
    if ours:
        names = [status["node"] for status, _ in found]
        if targets:
            addresses = _network_behind(entries, [status for status, _ in found])
        elif names != proxies or list(status["addresses"]) != list(addresses):
            raise InputError(
                f"{entries[0]} is {names[0]} of a network of {len(status['addresses'])} nodes, not of "
                f"{scenario.source}; give load the scenario that is up"
            )
        urls = {node: address.url for node, address in addresses.items()}
        # The run can go on without a tracker or the origin, but they too may just be slow to start.
        while time.monotonic() < deadline and not targets and len(await read_statuses(session, urls, True)) < len(urls):
            await asyncio.sleep(0.2)
        scenario = _as_running(scenario, status["scenario"], warnings)
    elif not targets:
        raise InputError(f"{entries[0]} is not a vodring proxy; {hint}")
    else:
        names, urls, addresses = entries, dict(zip(entries, entries, strict=True)), {}
        # A cache in front of our origin usually passes /status on.
        if origin:
            status = (await _reach(session, _base_url(origin), deadline, hint))[0]
        if status and status["node"] == ORIGIN:
            addresses = {ORIGIN: Address(_base_url(origin or entries[0]), "")}
        elif origin:
            raise InputError(f'--origin {origin}: not a vodring origin; `vodring up` prints the URL of "origin"')
        if status:
            scenario = _as_running(scenario, {key: status["scenario"][key] for key in ("links", "live")}, warnings)
    audience, as_described = await _audience(session, scenario, entries[0])
    if status:
        generated = "directory" not in status["scenario"]["catalog"]
    else:
        generated = as_described and not scenario.catalog.directory
    check = _is_generated if generated else content_check(scenario) if scenario.catalog.directory else None
    if check is None:
        warnings.append(
            "The bytes were not checked, because the videos are not generated ones; set catalog.directory to a copy."
        )
    return Servers(
        scenario, audience, urls, addresses, ours, check, dict(zip(proxies, itertools.cycle(names))), warnings
    )


def _network_behind(targets: list[str], statuses: list[Any]) -> Addresses:
    """As the nodes know it, but with the targets where the user found them."""
    addresses = {node: Address(**address) for node, address in statuses[0]["addresses"].items()}
    for url, status in zip(targets, statuses, strict=True):
        if status["addresses"] != statuses[0]["addresses"]:
            raise InputError(f"{targets[0]} and {url} are nodes of different networks; load one at a time")
        addresses[status["node"]] = addresses[status["node"]]._replace(url=url)
    return addresses


def _base_url(target: str) -> str:
    url = target.rstrip("/").removesuffix("/videos")
    try:
        parts = urlsplit(url)
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            return url
    except ValueError:
        pass
    raise InputError(f'{target}: not a URL; write it like "http://127.0.0.1:8080"')


def _as_running(scenario: Scenario, running: dict[str, Any], warnings: list[str]) -> Scenario:
    """The viewers are the scenario's; how the network is set up is for the network to say."""
    mine = scenario.to_dict()
    theirs = {key: running[key] for key in ("caching", "links", "live", "network") if key in running}
    if "network" in theirs:
        theirs["network"] = theirs["network"] | {key: mine["network"][key] for key in ("groups", "proxies")}
    if differing := [key for key in theirs if theirs[key] != mine[key]]:
        tables = " and ".join(f"[{key}]" for key in differing)
        warnings.append(f"The running network's {tables} differ from the scenario's; the result records the network's.")
    return scenario_from(mine | theirs, source=scenario.source)


async def _audience(session: aiohttp.ClientSession, scenario: Scenario, url: str) -> tuple[Audience, bool]:
    """Over the scenario's own videos if the server lists just those, or lists none; then the flag is True."""
    live = scenario.live
    try:
        listed = (await get_json(session, f"{url}/videos"))[0]
        videos = [_listed_video(entry, scenario) for entry in listed]
    except (aiohttp.ClientError, TimeoutError, TypeError, KeyError, ValueError, OverflowError):
        own = open_audience(scenario, DirectoryLibrary(scenario).scan() if scenario.catalog.directory else None)
        await _try_one(session, scenario, url, next(video for video in own.catalog if video.size))
        return own, True
    if not scenario.catalog.directory:
        own = open_audience(scenario)
        if [(v.id, on_wire(v.size, live.shrink) * live.shrink) for v in own.catalog] == [
            (v.id, v.size) for v in videos
        ]:
            return own, True
    return open_audience(scenario, Catalog(videos)), False


async def _try_one(session: aiohttp.ClientSession, scenario: Scenario, url: str, video: Video) -> None:
    """Of a server that lists no videos: one message now is better than a run in which every view fails."""
    link = f"{url}/videos/{quote(video.id)}"
    try:
        async with session.head(URL(link, encoded=True), timeout=_TIMEOUT, allow_redirects=True) as response:
            status, size = response.status, response.content_length
    except (aiohttp.ClientError, TimeoutError):
        return  # it need not know HEAD
    expected = on_wire(video.size, scenario.live.shrink)
    if status in (401, 403, 404, 502, 504):
        raise InputError(f"{link} answers {status}; is the origin behind it up, with the videos of {scenario.source}?")
    if status == 200 and size and size != expected:
        raise InputError(
            f"{link} has {size:,} bytes, but {scenario.source} expects {expected:,}; "
            "give load the [catalog] and live.shrink that the server has"
        )


def _listed_video(entry: dict[str, Any], scenario: Scenario) -> Video:
    size = int(entry["size"]) * scenario.live.shrink
    duration = float(entry.get("duration") or 0) * scenario.live.speedup
    if size < 0 or not 0 <= duration < math.inf:
        raise ValueError(entry)
    return Video(str(entry["id"]), size, duration or size / scenario.catalog.bitrate)


def _is_generated(video: Video, piece: Piece) -> bool:
    return content.matches(video.id, on_wire(piece.start, piece.shrink), piece.data or b"")


def content_check(scenario: Scenario) -> Check:
    if scenario.catalog.directory is None:
        return _is_generated
    library = DirectoryLibrary(scenario)
    files = library.scan()

    def same_as_file(video: Video, piece: Piece) -> bool:
        file = files.get(video.id)
        if file is None or file.size != video.size:
            return False
        try:
            return library.read_bytes(file, piece.start, piece.end) == piece.data
        except StaleError:
            return True  # replaced during the run: the old bytes are gone, and the ETag check fails the view

    return same_as_file
