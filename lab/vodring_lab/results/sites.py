"""Which sites a result has, and what each of them was set to."""

import itertools
from typing import Any

from vodring_lab.results.files import Result


def site_names(result: Result) -> list[str]:
    """In ring order."""
    scenario = result["scenario"]
    named = [site["name"] for site in scenario.get("sites", ())]
    return named or [str(number + 1) for number in range(scenario["network"]["groups"])]


def site_name(result: Result, node: str) -> str:
    """Of a tracker or a proxy."""
    number, sites = node.split("-")[1], result["scenario"].get("sites")
    return str(sites[int(number) - 1]["name"]) if sites else number


def site_setting(result: Result, node: str, key: str) -> Any:
    """A key of [caching] that a site may set for itself, as it is for the node's site."""
    scenario = result["scenario"]
    site = scenario["sites"][int(node.split("-")[1]) - 1] if scenario.get("sites") else {}
    return site.get(key, scenario["caching"].get(key))


def policies_of(result: Result, name: str) -> list[str]:
    """The policy that a site began with, and each that a change gave it."""
    scenario = result["scenario"]
    site: dict[str, Any] = next((site for site in scenario.get("sites", ()) if site["name"] == name), {})
    first = {"caching.policy": scenario["caching"]["policy"], (own := f"sites.{name}.policy"): site.get("policy")}
    states = [first]
    for event in result.get("events", ()):
        states.append(first if event["kind"] == "reset" else states[-1] | event.get("settings", {}))
    names = (str(state[own] or state["caching.policy"] or "the default").rpartition(":")[2] for state in states)
    return [policy for policy, _ in itertools.groupby(names)]
