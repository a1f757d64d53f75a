"""Which settings of a running network may change, and the scenario that results."""

import re
from collections.abc import Collection, Iterable, Mapping
from pathlib import PurePath
from typing import Any

from vodring.errors import InputError
from vodring.scenario.loading import scenario_from
from vodring.scenario.model import Scenario, ScheduledChange
from vodring.scenario.section import dotted, suggest

_LINK = r"links\.\w+\.(delay|jitter|rate)"
_SIZE = "proxy_cache|tracker_cache"
_CHANGEABLE = re.compile(
    rf"{_LINK}|network\.({_SIZE}|node_caches\.[\w-]+)|caching\.(policy|sharing|slice|admit_after|[\w-]+\.\w+)"
    rf"|sites\..+\.({_LINK}|{_SIZE}|policy|sharing|slice)"
)
_CHOICES = (
    "a link (links.wan.delay, .jitter, .rate), a cache's size (network.proxy_cache, network.tracker_cache), "
    "caching.policy, .sharing, .slice, .admit_after, a policy's options, or one site's (sites.NAME.policy)"
)


def by_moment(changes: Iterable[ScheduledChange]) -> dict[float, dict[str, Any]]:
    """In time order. Changes at the same time are one."""
    moments: dict[float, dict[str, Any]] = {}
    for change in sorted(changes, key=lambda change: change.at):
        moments.setdefault(change.at, {}).update(change.settings)
    return moments


def own_policies(scenario: Scenario) -> set[str]:
    """The user's policies that the scenario names, each as "file.py:Class"."""
    names = {scenario.caching.policy, *(group.caching.policy for group in scenario.groups)}
    return {name for name in names if ".py:" in name}


def apply_change(scenario: Scenario, settings: Mapping[str, Any], own: Collection[str], where: str) -> Scenario:
    """`own` are the policies from files that may be chosen. No other file is ever named, so none is ever run."""
    settings = dotted(settings)
    if not settings:
        raise InputError(f"{where}: nothing is set; change {_CHOICES}")
    for key, value in settings.items():
        if not _CHANGEABLE.fullmatch(key):
            raise InputError(f"{where}: {key} cannot change while the network runs; change {_CHOICES}")
        if key.endswith(".policy") and isinstance(value, str) and (".py" in value or value[:1].isupper()):
            settings[key] = _own_policy(value, own, f"{where}: {key}")
    changed = scenario_from(scenario.to_dict(), settings, where)
    for key in settings:
        check_effect(changed, key, where)
    changed._source = scenario.source
    return changed


def _own_policy(name: str, own: Collection[str], where: str) -> str:
    """The scenario's own, by its class or by its file's name and class."""
    for known in sorted(own):
        if name in (known, known.rpartition(":")[2]) or PurePath(name).name == PurePath(known).name:
            return known
    hint = f"; {suggest(name, [PurePath(known).name for known in own])}" if own else ""
    raise InputError(f"{where}: choose a built-in policy, or one that the scenario names, not a file{hint}")


def check_effect(scenario: Scenario, key: str, where: str) -> None:
    """Raises InputError if no site inherits the key."""
    table, *rest = key.split(".")
    path = [table, *rest] if table == "links" else rest
    if table == "sites" or not scenario.sites:
        return
    sites = [dotted(site.model_dump(mode="json", exclude_none=True)) for site in scenario.sites]
    if all(".".join(path) in site for site in sites):
        example = ".".join(["sites", scenario.sites[0].name, *path])
        raise InputError(f"{where}: {key} would do nothing, because every site sets its own; change {example}")
