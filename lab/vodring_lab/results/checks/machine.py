"""When this machine, rather than the scenario, has shaped a live result. Only what was measured is said."""

from collections.abc import Iterator

from vodring.scenario.units import about_duration
from vodring_lab.results.files import Result

_TOO_OFTEN = 0.02  # of the measures
_NOTICEABLE = 0.1  # of the mean wait


def behind(result: Result) -> Iterator[str]:
    facts = result.get("machine", {})
    shares = facts.get("behind", {})
    if late := sorted((name for name in shares if shares[name] > _TOO_OFTEN), key=lambda name: -shares[name]):
        others = f" (and {len(late) - 1} more)" if len(late) > 1 else ""
        by = about_duration(facts["late_seconds"] * result["scenario"]["live"]["speedup"])
        yield (
            f"This machine could not keep up with the scenario: {late[0]}{others} was more than {by} behind its clock "
            f"in {shares[late[0]]:.0%} of the measurements. Start-up times and rebuffering are too high, and the "
            "ratios may be off too. Lower live.speedup or workload.rate, raise live.shrink, or use --virtual."
        )


def overhead(result: Result) -> Iterator[str]:
    facts, speedup = result.get("machine", {}), result["scenario"]["live"]["speedup"]
    request, timer, wait = (
        facts.get("request_seconds", 0),
        facts.get("timer_seconds", 0),
        result["wait_seconds"]["mean"],
    )
    # A start takes about two requests, and a timer each for the arrival, the delay and the first block.
    if speedup > 1 and wait and (2 * request + 3 * timer) * speedup >= _NOTICEABLE * wait:
        yield (
            f"The start-up times include this machine's own delays, multiplied by the speed-up of {speedup:g}. In real "
            f"time, an empty request took {about_duration(request)} and a timer was {about_duration(timer)} late, on "
            "average. The ratios can shift too. Lower live.speedup, or use --virtual."
        )
