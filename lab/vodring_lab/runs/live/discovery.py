"""Finds out what runs at the addresses that `vodring load` was given, so that the result says what was measured."""

import asyncio
import itertools
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import aiohttp

from vodring.errors import InputError
from vodring.live.addresses import Address, Addresses
from vodring.model.topology import ORIGIN, Topology
from vodring.nodes.setup import check_faults
from vodring.scenario import Scenario, scenario_from
from vodring_lab.runs.live.statuses import cause_of, get_json, is_status, read_statuses
from vodring_lab.runs.live.targets import base_url, shown, target_names
from vodring_lab.runs.live.videos import Check, content_check, is_generated, served_audience
from vodring_loadgen.audience import Audience
from vodring_loadgen.players.http_target import with_path

_VIEWERS_KEYS = ("rate", "time_zone")  # of a site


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
    dead: list[str] = field(default_factory=list)  # proxies that did not answer at the start


class _Found(NamedTuple):
    url: str
    status: Any = None  # of one of our nodes, perhaps passed on by a cache
    direct: bool = False  # that node answered itself
    problem: str = ""  # why nothing answered

    def refusal(self, hint: str) -> InputError:
        return InputError(f"cannot reach {shown(self.url)} ({self.problem}); {hint}")


async def _reach(session: aiohttp.ClientSession, url: str, deadline: float) -> _Found:
    while True:
        try:
            status, direct = await get_json(session, with_path(url, "/status"))
        except (aiohttp.ClientError, TimeoutError) as error:
            if time.monotonic() > deadline:
                return _Found(url, problem=cause_of(error))
            await asyncio.sleep(0.2)
        else:
            return _Found(url, status, direct) if is_status(status) else _Found(url)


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
    hint = (
        "is it running?"
        if targets
        else "start the network with `vodring up`, or say where it is with --port, --addresses or --target"
    )
    entries = list(map(base_url, targets)) or [addresses[proxy].url for proxy in topology.proxies]
    found = await asyncio.gather(*(_reach(session, url, deadline) for url in entries))
    alive = [one for one in found if not one.problem]
    ours = bool(alive) and all(one.direct for one in alive)
    if not ours and len(alive) < len(found):
        raise next(one for one in found if one.problem).refusal(hint)
    status, dead = alive[0].status, []
    if ours:
        if targets:
            addresses, names = _network_behind(found, hint)
        else:
            names = topology.proxies
            _check_names(scenario, addresses, names, found)
        urls = {node: address.url for node, address in addresses.items()}
        # The run can go on without a tracker or the origin, but they too may just be slow to start.
        while time.monotonic() < deadline and not targets and len(await read_statuses(session, urls, True)) < len(urls):
            await asyncio.sleep(0.2)
        scenario = _as_running(scenario, status["scenario"], warnings)
        dead = [name for name, one in zip(names, found, strict=True) if one.problem]
    elif not targets:
        raise InputError(f"{next(one.url for one in alive if not one.direct)} is not a vodring proxy; {hint}")
    else:
        names = target_names(entries)
        urls, addresses = dict(zip(names, entries, strict=True)), {}
        # A cache in front of our origin usually passes /status on.
        behind = await _reach(session, base_url(origin), deadline) if origin else alive[0]
        if behind.problem:
            raise behind.refusal(hint)
        status = behind.status
        if status and status["node"] == ORIGIN:
            addresses = {ORIGIN: Address(behind.url, "")}
        elif origin:
            raise InputError(f'--origin {shown(origin)}: not a vodring origin; `vodring up` prints the URL of "origin"')
        if status:
            scenario = _as_running(scenario, {key: status["scenario"][key] for key in ("links", "live")}, warnings)
    audience, as_described = await served_audience(session, scenario, alive[0].url)
    if status:
        generated = not {"directory", "origin"} & status["scenario"]["catalog"].keys()
    else:
        generated = as_described and not scenario.catalog.real
    check = is_generated if generated else content_check(scenario) if scenario.catalog.directory else None
    stand_ins = dict(zip(topology.proxies, itertools.cycle(names)))
    return Servers(scenario, audience, urls, addresses, ours, check, stand_ins, warnings, dead)


def _check_names(scenario: Scenario, addresses: Addresses, proxies: list[str], found: list[_Found]) -> None:
    for proxy, (url, status, _, problem) in zip(proxies, found, strict=True):
        if not problem and (status["node"] != proxy or list(status["addresses"]) != list(addresses)):
            raise InputError(
                f"{url} is {status['node']} of a network of {len(status['addresses'])} nodes, not of "
                f"{scenario.source}; give load the scenario that is up"
            )


def _network_behind(found: list[_Found], hint: str) -> tuple[Addresses, list[str]]:
    """As the nodes know it, but with the targets where the user found them; and each target's name."""
    first = next(one for one in found if one.status)
    addresses = {node: Address(**address) for node, address in first.status["addresses"].items()}
    known, names = {address.url: node for node, address in addresses.items()}, []
    for one in found:
        if one.problem and shown(one.url) not in known:
            raise one.refusal(hint)
        if one.status and one.status["addresses"] != first.status["addresses"]:
            raise InputError(
                f"{shown(first.url)} and {shown(one.url)} are nodes of different networks; load one at a time"
            )
        names.append(one.status["node"] if one.status else known[shown(one.url)])
        addresses[names[-1]] = addresses[names[-1]]._replace(url=one.url)
    return addresses, names


def _as_running(scenario: Scenario, running: dict[str, Any], warnings: list[str]) -> Scenario:
    """The viewers are the scenario's; how the network is set up is for the network to say."""
    mine = scenario.to_dict()
    theirs: dict[str, Any] = {key: running[key] for key in ("caching", "links", "live", "network") if key in running}
    if "network" in theirs:
        theirs["network"] = theirs["network"] | {key: mine["network"][key] for key in ("groups", "proxies")}
    if [site["name"] for site in running.get("sites", ())] == [site.name for site in scenario.sites] != []:
        theirs["sites"] = [
            {key: value for key, value in site.items() if key not in _VIEWERS_KEYS}
            | {key: own[key] for key in _VIEWERS_KEYS if key in own}
            for site, own in zip(running["sites"], mine["sites"], strict=True)
        ]
    found = scenario_from(mine | theirs, source=scenario.source)
    if differing := [key for key in theirs if found.to_dict()[key] != mine[key]]:
        tables = " and ".join(f"[{key}]" for key in differing)
        warnings.append(f"The running network's {tables} differ from the scenario's; the result records the network's.")
    return found
