"""Which sites a result has, and what each of them was set to."""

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
