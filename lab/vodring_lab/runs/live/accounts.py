"""What a live load can tell of the origin's bytes, and the gaps in what it knows."""

from vodring.model.topology import ORIGIN
from vodring.nodes.transport import PLACEMENT
from vodring_loadgen.accounts import measured_bytes, warmup_account
from vodring_loadgen.players.http_target import HttpTarget
from vodring_loadgen.readings import Readings


def origin_bytes(readings: Readings, account: str, ours: bool) -> int | None:
    if ORIGIN not in readings.latest:
        return None
    counters = readings.counters(ORIGIN)
    accounts: dict[str, int] = counters["accounts"]
    measured = sum(measured_bytes(accounts, account).values())
    if ours:
        return measured + accounts[PLACEMENT]
    # A foreign cache may drop the header that names the account, so everything but known warm-up counts.
    return max(measured, int(counters["origin_sent"]) - accounts.get(warmup_account(account), 0))


def caveats(readings: Readings, target: HttpTarget, ours: bool, checked: bool) -> list[str]:
    warnings = list(target.warnings)
    if not checked:
        warnings.append(
            "The bytes were not checked, because the videos are not generated ones. To check them, give `vodring load` "
            "a scenario whose [catalog] has only a directory with a copy of them."
        )
    if ORIGIN not in readings.latest:
        warnings.append(
            "The origin's /status could not be read, so origin_bytes is not known; give its URL with --origin."
        )
    elif ignored := readings.counters(ORIGIN).get("ranges_ignored"):
        warnings.append(
            f"The server at catalog.origin ignored the range of {ignored:,} requests and sent the file from its start, "
            "so it sent more than origin_bytes says. Let it serve ranges; in nginx, remove max_ranges 0."
        )
    if ORIGIN in readings.restarted:
        warnings.append("The origin was restarted; origin_bytes lacks what it sent in its last second or so.")
    if others := [node for node in dict.fromkeys(readings.restarted) if node != ORIGIN]:
        warnings.append(f"Restarted during the run, with an empty cache: {', '.join(others)}.")
    if target.unlabelled:
        warnings.append(
            f"{target.unlabelled:,} responses had no Cache-Status or X-Cache-Status header, and were counted as misses."
        )
    elif not ours:
        warnings.append("Each response counts whole as the hit or miss that its header says; origin_offload is exact.")
    return warnings
