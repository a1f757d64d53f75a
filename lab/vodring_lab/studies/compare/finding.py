"""What a comparison found, in a sentence. It ranks by origin offload, and claims no more than the intervals bear."""

from collections import Counter

from vodring_lab.results.checks.viewers import BROKEN
from vodring_lab.results.intervals import Estimate
from vodring_lab.studies.compare.comparison import Comparison
from vodring_lab.studies.compare.figures import write_estimate
from vodring_lab.studies.compare.row import Row

_FIGURE = "origin_offload"
_COST = "cost.total"
_TIE = 1e-9
_NO_INTERVALS = "one seed gives no interval, so that may be chance"


def finding(comparison: Comparison) -> str:
    """A combination that lost views spares the origin their bytes, so it is not ranked. Nor are cold caches."""
    rows = sorted((row for row in comparison.rows if _FIGURE in row.estimates), key=lambda row: -_offload(row).mean)
    if not rows:
        return "No run finished, so there is nothing to compare."
    sentences = []
    if lossy := sorted((row for row in rows if row.unserved >= BROKEN), key=lambda row: -row.unserved):
        others = f" {len(lossy) - 1} more lost {BROKEN:.0%} or more." * (len(lossy) > 1)
        sentences.append(f"With {lossy[0].name}, {lossy[0].unserved:.0%} of the views were rejected or failed.{others}")
        sentences.append("That lightens the origin's load, so " + ("they are" if others else "it is") + " not ranked.")
    if broken := sum(bool(row.failures) for row in comparison.rows):
        sentences.append(f"Runs failed in {broken} of the {len(comparison.rows)} combinations, which are not ranked.")
    sound = [row for row in rows if row.unserved < BROKEN and not row.failures]
    if cold := [row for row in sound if not row.settled]:
        sentences.append(_of_cold_caches(cold, len(comparison.rows)))
    elif sound:
        sentences += [_ranking(comparison, sound), *_cheapest(sound)]
    return " ".join(sentences)


def _of_cold_caches(cold: list[Row], combinations: int) -> str:
    texts = (text for row in cold for found in row.findings.values() for kind, text in found if kind == "unsettled")
    what = "The caches were still filling" if any("filling" in text for text in texts) else "Offload was still climbing"
    needed = max(views for row in cold for views in row.warmup_needed.values())
    scenario = cold[0].combination.scenario
    automatic = scenario is not None and scenario.workload.warmup == "auto"
    mend = "They need a warm-up of" if automatic else 'Set workload.warmup = "auto", or to'
    where = f"{len(cold)} of the {combinations} combinations"
    return f"{what} in {where}, so no ranking is stated. {mend} about {needed} views."


def _ranking(comparison: Comparison, rows: list[Row]) -> str:
    rivals = "caching.policy" if len(comparison.varied.get("caching.policy", ())) > 1 else None
    contests: dict[tuple[str, ...], list[Row]] = {}
    for row in rows:
        setting = tuple(label for key, label in row.combination.labels.items() if key != rivals)
        contests.setdefault(setting, []).append(row)
    contested = [ranking for ranking in contests.values() if len(ranking) > 1]
    # That the largest cache wins is no news: policies are ranked within each setting of the other keys.
    sentence = _over_settings(contested) if len(contested) > 1 else _of_one_ranking(rows)
    idle = [row for row in rows if any(kind == "unused-cache" for kind, _ in row.distinct_findings())]
    return f"With {_some(idle)}, much of the cache stayed unused. {sentence}" if idle else sentence


def _cheapest(rows: list[Row]) -> list[str]:
    priced = sorted((row for row in rows if _COST in row.estimates), key=lambda row: row.estimates[_COST].mean)
    if len(priced) < 2:
        return []
    least, following = (row.estimates[_COST] for row in priced[:2])
    doubt = "" if least.apart_from(following) else f", but these seeds do not tell it apart from {priced[1].name}"
    return [f"{priced[0].name} has the lowest monthly cost, {write_estimate(least, 'money')}{doubt}."]


def _offload(row: Row) -> Estimate:
    return row.estimates[_FIGURE]


def _tied(ranking: list[Row]) -> list[Row]:
    return [row for row in ranking if _offload(ranking[0]).mean - _offload(row).mean < _TIE]


def _overlapping(ranking: list[Row]) -> list[Row]:
    """Those that the first is not clear of."""
    return [row for row in ranking[1:] if not _offload(ranking[0]).apart_from(_offload(row))]


def _of_one_ranking(ranking: list[Row]) -> str:
    best, figure, tied = ranking[0], write_estimate(_offload(ranking[0])), _tied(ranking)
    if len(ranking) == 1:
        return f"{best.name} gives an origin offload of {figure}."
    if len(tied) == len(ranking):
        return f"All {len(ranking)} combinations that are ranked give the same origin offload, {figure}."
    if len(tied) > 1:
        return f"{best.name} and {_some(tied[1:])} tie for the highest mean origin offload, {figure}."
    against = f"origin offload, {figure} against {write_estimate(_offload(ranking[1]))} for {ranking[1].name}"
    overlapping = _overlapping(ranking)
    if not overlapping:
        return f"{best.name} has the highest {against}, and its 95% interval overlaps no other."
    if any(_offload(row).margin is None for row in (best, *overlapping)):
        return f"{best.name} has the highest {against}; {_NO_INTERVALS}."
    return (
        f"{best.name} has the highest mean {against}, but its 95% interval overlaps that of {_some(overlapping)}, "
        "so these seeds do not settle which is best."
    )


def _some(rows: list[Row]) -> str:
    return rows[0].name + f" and {len(rows) - 1} more" * (len(rows) > 1)


def _over_settings(contests: list[list[Row]]) -> str:
    def policy(ranking: list[Row]) -> str:
        return ranking[0].combination.labels["caching.policy"]

    decided = [ranking for ranking in contests if len(_tied(ranking)) == 1]
    if not decided:
        return f"In each of the {len(contests)} settings, two or more policies tie for the highest origin offload."
    (leader, count), *others = Counter(map(policy, decided)).most_common()
    won = [ranking for ranking in decided if policy(ranking) == leader]
    means = [_offload(ranking[0]).mean for ranking in won]
    span = " to ".join(dict.fromkeys((f"{min(means):.1%}", f"{max(means):.1%}")))
    where = f"{count} of {len(contests)}" if count < len(contests) else "both" if count == 2 else f"all {count}"
    sentence = f"{leader} has the highest mean origin offload in {where} settings ({span})"
    sentence += "".join(f", {name} in {times}" for name, times in others[:3])
    clear = sum(not _overlapping(ranking) for ranking in won)
    if all(_offload(ranking[0]).margin is None for ranking in won):
        return f"{sentence}; {_NO_INTERVALS}."
    whose = f"where {leader} leads, its" if count < len(contests) else "its"
    if clear == count:
        return f"{sentence}, and {whose} 95% interval overlaps no other policy's."
    if not clear:
        return f"{sentence}, but {whose} 95% interval overlaps another's, so these seeds do not settle it."
    return f"{sentence}; {leader} is clear of the others' 95% intervals in {clear} of its {count}."
