"""How the terminal and the reports write a result's figures."""

from collections.abc import Callable
from typing import Any

from vodring.scenario.units import about_duration, about_size
from vodring_lab.results.files import Result
from vodring_lab.results.sites import policies_of, site_names, site_setting


def about_bitrate(bits: float) -> str:
    """Of bits a second: "3.5 Mbit/s"."""
    return about_size(bits).removesuffix("B") + "bit/s"


def about_money(amount: float) -> str:
    return f"{amount:,.0f}" if abs(amount) >= 100 else f"{amount:,.2f}"


WRITERS: dict[str, Callable[[float], str]] = {
    "percent": "{:.1%}".format,
    "fine_percent": "{:.2%}".format,
    "size": about_size,
    "duration": about_duration,
    "count": "{:,.0f}".format,
    "decimal": "{:,.2f}".format,
    "bitrate": about_bitrate,
    "rate": lambda byte_rate: about_bitrate(8 * byte_rate),
    "money": about_money,
}


def figure_at(figures: dict[str, Any], key: str) -> Any:
    """`key` is dotted, like "wait_seconds.p95". None where the result does not have it."""
    outer, _, inner = key.partition(".")
    return (figures.get(outer) or {}).get(inner) if inner else figures.get(outer)


def interval_of(result: Result, key: str, unit: str) -> str:
    """Like "41 ms to 47 ms" for a figure that a quick run took from a sample, or else empty."""
    interval = result.get("intervals", {}).get(key)
    ends = [WRITERS[unit](interval[end]) for end in ("low", "high")] if interval else []
    return " to ".join(ends) if len(set(ends)) > 1 else ""


def policy_at(result: Result, node: str) -> str:
    return str(site_setting(result, node, "policy")).rpartition(":")[2]


def subject(result: Result) -> str:
    """What was measured: the policies, or somebody else's servers."""
    if "targets" in result:
        return ", ".join(result["targets"])
    if "scenario" not in result:
        return "the network"
    policies = list(dict.fromkeys(policy_at(result, f"tracker-{n + 1}") for n in range(len(site_names(result)))))
    return " and ".join(policies) if len(policies) <= 2 else f"{len(policies)} policies"


PART_COLUMNS = {
    "views": ("views", "count"),
    "origin_offload": ("origin offload", "percent"),
    "hit_ratio": ("hit ratio", "percent"),
    "byte_hit_ratio": ("byte hit ratio", "percent"),
    "wait_seconds.mean": ("start-up time", "duration"),
    "stall_ratio": ("rebuffering", "fine_percent"),
    "quality.mean_bitrate": ("bit rate", "bitrate"),
    "quality.switches": ("switches", "decimal"),
    "rejected": ("rejected", "count"),
    "failed": ("failed", "count"),
}
_ONLY_IF_ANY = ("wait_seconds.mean", "stall_ratio", "rejected", "failed")


def breakdown(result: Result, key: str) -> list[list[str]]:
    """`by_site` or `by_viewers` as a table, with its head first. Empty where there is only one part."""
    parts: dict[str, dict[str, Any]] = result.get(key, {})
    if len(parts) < 2:
        return []
    columns = {"site" if key == "by_site" else "viewers": list(parts)}
    if key == "by_site" and "targets" not in result:
        policies = {name: ", then ".join(policies_of(result, name)) for name in site_names(result)}
        if len(set(policies.values())) > 1:
            columns["policy"] = [policies[name] for name in parts]
    for name, (title, unit) in PART_COLUMNS.items():
        values = [part_figure(part, name) for part in parts.values()]
        if any(value if name in _ONLY_IF_ANY else value is not None for value in values):
            columns[title] = ["–" if value is None else WRITERS[unit](value) for value in values]
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def part_figure(part: dict[str, Any], name: str) -> Any:
    """None also for the stalls of views of which a quick run timed none."""
    none_timed = part.get("untimed", {}).get("views") == part["views"]
    return None if none_timed and name == "stall_ratio" else figure_at(part, name)
