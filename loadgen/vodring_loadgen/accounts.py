"""The names under which the origin books a run's bytes: one for the warm-up, and one for each site's measured views."""

import re
from collections.abc import Mapping

_PROXY = re.compile(r"proxy-(\d+)-\d+")


def site_number(proxy: str) -> str:
    """From "1". It is empty for somebody else's cache."""
    return match[1] if (match := _PROXY.fullmatch(proxy)) else ""


def measured_account(run: str, proxy: str) -> str:
    return f"{run}.site{site_number(proxy)}"


def warmup_account(run: str) -> str:
    return f"{run}.warmup"


def measured_bytes(accounts: Mapping[str, int], run: str) -> dict[str, int]:
    """By the number of the viewers' own site, wherever they were served."""
    prefix = measured_account(run, "")
    return {name.removeprefix(prefix): sent for name, sent in accounts.items() if name.startswith(prefix)}
