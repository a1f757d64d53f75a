"""What a sizing found, as a document and in words. Every figure says whether it was run or estimated."""

from typing import Any

from vodring.scenario.units import write_size
from vodring_lab.results.findings import distinct_findings
from vodring_lab.studies.size.estimate import AS_IF_LRU, NO_CACHING, PLACEMENT, rounded
from vodring_lab.studies.size.search import PRECISION, Point
from vodring_lab.studies.size.study import Sizing

Answer = dict[str, Any]


def size_text(size: int) -> str:
    """As a scenario takes it, in decimal units."""
    for unit, bytes_in in (("PB", 10**15), ("TB", 10**12), ("GB", 10**9), ("MB", 10**6), ("kB", 10**3)):
        if size >= bytes_in:
            return f"{size / bytes_in:g}{unit}"
    return write_size(size)


def chosen(sizing: Sizing) -> Point | None:
    return sizing.search.cheapest if sizing.search.target is None else sizing.search.least


def to_answer(sizing: Sizing) -> Answer:
    search, point, estimated = sizing.search, chosen(sizing), sizing.search.estimated
    guess = None if search.target is None else estimated.size_for(search.target)
    curve = [_run_entry(run) for run in search.points.values()]
    curve += [
        {"proxy_cache": int(size), "origin_offload": float(estimated.offloads[place]), "source": "estimate"}
        | {"bound": None if estimated.bound is None else float(estimated.bound[place])}
        for place, size in enumerate(estimated.sizes)
    ]
    return {
        "name": sizing.name,
        "values": dict(sizing.values),
        "target": search.target,
        "proxy_cache": point.size if point else None,
        "origin_offload": point.offload.mean if point else None,
        "cheapest": _run_entry(search.cheapest) if search.cheapest else None,
        "estimate": {"proxy_cache": None if guess is None else rounded(guess), "method": estimated.method},
        "quick": sizing.scenario.workload.quick,
        "summary": summary(sizing),
        "warnings": warnings(sizing),
        "curve": sorted(curve, key=lambda entry: entry["proxy_cache"]),
    }


def _run_entry(point: Point) -> dict[str, Any]:
    return {
        "proxy_cache": point.size,
        "origin_offload": point.offload.mean,
        "source": "run",
        "low": point.offload.low,
        "high": point.offload.high,
        "cost": point.cost,
        "views": point.views,
        "warmup_views": point.warmup,
        "findings": list(dict.fromkeys(finding["kind"] for finding in point.findings)),
    }


def estimate_sentence(sizing: Sizing) -> str:
    estimated, target = sizing.search.estimated, sizing.search.target
    said = f"{sizing.name}, estimated by {estimated.method}"
    if estimated.method in (PLACEMENT, AS_IF_LRU):
        said += ", which the policy may fall well short of"
    if target is None:
        shown = [rounded(sizing.catalog_bytes * share) for share in (0.01, 0.05, 0.2)]
        pairs = (f"{estimated.offload_at(size):.0%} with {size_text(size)}" for size in shown)
        return f"{said}: offload of {', '.join(pairs)}."
    if (size := estimated.size_for(target)) is None:
        return f"{said}: no size reaches {_percent(target)}; the most is about {estimated.offloads.max():.0%}."
    return f"{said}: about {size_text(rounded(size))} on each proxy for {_percent(target)} offload."


def offload_text(point: Point) -> str:
    margin = point.offload.margin
    return f"{point.offload.mean:.1%}" + ("" if margin is None else f" ± {margin:.1%}")


def summary(sizing: Sizing) -> str:
    search, least, cheapest = sizing.search, sizing.search.least, sizing.search.cheapest
    if not search.points:
        return estimate_sentence(sizing)
    if least is None:
        return _out_of_reach(sizing)
    sentences, run = [], "a quick run" if sizing.scenario.workload.quick else "a run"
    if search.target is not None:
        share, total = least.size / sizing.catalog_bytes, size_text(rounded(least.size * sizing.sized_proxies))
        needs = f"{size_text(least.size)} on each proxy ({100 * share:.3g}% of the catalogue, {total} in all)"
        sentences.append(
            f"{sizing.name} needs {needs if least.size else 'no cache on the proxies'} "
            f"for {_percent(search.target)} offload. It gave {offload_text(least)} in {run}"
            + (f", and {offload_text(short)} with {size_text(short.size)}." if (short := search.short) else ".")
        )
    if cheapest and cheapest.cost:
        which = (
            f"For {sizing.name}, the cheapest size" if search.target is None else "The cheapest size that reaches it"
        )
        sentences.append(
            f"{which} is {size_text(cheapest.size)} on each proxy: {cheapest.cost['total']:,.2f} a month, "
            f"with {offload_text(cheapest)} offload in {run}."
        )
    return " ".join(sentences)


def headline(sizing: Sizing) -> str:
    """The summary's first sentence, after a caution if the runs that it rests on were cold."""
    search, first = sizing.search, summary(sizing).split(". ")[0].rstrip(".") + "."
    decisive = [chosen(sizing) or search.points.get(max(search.points, default=0)), search.short]
    cold = any(finding["kind"] == "unsettled" for point in decisive if point for finding in point.findings)
    return f"The caches were not yet warm, so this may be wrong. {first}" if cold else first


def _out_of_reach(sizing: Sizing) -> str:
    search = sizing.search
    largest = search.points[max(search.points)]
    texts = {finding["kind"]: finding["text"] for finding in largest.findings}
    if not largest.served:
        return f"No size can be given for {sizing.name}, because too many views were lost. {texts.get('unserved', '')}"
    held = "a cache that holds the whole catalogue" if largest.size == search.largest else size_text(largest.size)
    if search.estimated.method == NO_CACHING:
        why = "It caches nothing; choose another caching.policy."
    elif "unused-cache" in texts:
        why = texts["unused-cache"]
    elif sizing.scenario.workload.trace:
        why = "No cache can serve the first request for a video. A longer log, or more sharing, has fewer of those."
    elif "unsettled" in texts:
        why = texts["unsettled"]
    else:
        why = (
            "The rest is bytes that the policy does not keep at any size, or that are asked for the first time. "
            "Try another caching.policy or caching.sharing."
        )
    target = _percent(search.target or 0)
    return f"{sizing.name} does not reach {target} offload: it gave {offload_text(largest)} with {held}. {why}"


def warnings(sizing: Sizing) -> list[str]:
    """What undermines the runs that the answer rests on."""
    search, said = sizing.search, summary(sizing)
    decisive = chosen(sizing), search.cheapest, search.short if search.target is not None else None
    found = distinct_findings(point.findings for point in decisive if point)
    least, short, texts = search.least, search.short, [finding["text"] for finding in found]
    if any(finding["kind"] == "quick" for finding in found):
        texts.append("To size with exact runs, add --exact; in Python, pass quick=False.")
    texts += sizing.notes
    texts += [] if search.points else sizing.input_warnings
    narrowed = max(search.estimated.sizes[1], short.size * PRECISION if short else 0)
    if search.target is not None and least and least.size > narrowed:
        texts.append("The search ended at its limit of runs, so a smaller cache may reach the target too.")
    return [text for text in texts if text not in said]


def _percent(share: float) -> str:
    return f"{round(share * 100, 6):g}%"
