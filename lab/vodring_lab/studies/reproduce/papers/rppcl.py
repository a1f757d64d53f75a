"""Nair and Dakshayini: prefixes by regional popularity, against GWQ and PRLS."""

import itertools
import math
from collections.abc import Iterator

from vodring_lab.results.sources import SOURCE_LABELS
from vodring_lab.studies.reproduce.claims import LESS, MORE, ROUGH, Claim, Paper, Range, around
from vodring_lab.studies.reproduce.measures import (
    BYTE_HITS,
    ORIGIN_TRAFFIC,
    STALLS,
    VIDEO_HITS,
    WAIT,
    Measure,
    share_of_starts,
)
from vodring_lab.studies.reproduce.studies import Figures, Profile, Sample, Study, lasting, policies

LOCAL = share_of_starts("starts_local", "starts at own proxy", "local")
NEARBY = share_of_starts(
    "starts_nearby", "starts in own or next group", "neighbor", "group", "tracker", "neighbor_group"
)
FAR = share_of_starts("starts_origin", "starts at origin", "origin")


def _wait_from(source: str) -> Measure:
    return Measure(
        f"wait_{source}",
        f"wait from {SOURCE_LABELS[source]}",
        lambda result: result["wait_by_source"][source] if result["starts_by_source"][source] else math.nan,
        "s",
        0,
    )


WAITS = {SOURCE_LABELS[source]: _wait_from(source) for source in SOURCE_LABELS if source != "tracker"}  # nearest first
_STARTS = {"own proxy": LOCAL, "own or next group": NEARBY, "origin": FAR}


def studies(quick: bool) -> list[Study]:
    length, rivals = lasting(2500, 1000) if quick else {}, policies("rppcl", "gwq", "prls")
    return [
        Study(
            "network",
            "Six groups of six proxies",
            "Each policy has the same caches and meets the same viewers.",
            rivals,
            (LOCAL, NEARBY, FAR, VIDEO_HITS, BYTE_HITS, WAIT),
            (VIDEO_HITS, WAIT, ORIGIN_TRAFFIC, STALLS),
            settings=length,
            profile=Profile("Where views start", _STARTS, (0.51, 0.34, 0.15)),
        ),
        Study(
            "waits",
            "Wait by the source of the first block",
            "The same runs. A dash means that some run had no start from that source.",
            rivals,
            list(WAITS.values()),
            settings=length,
            profile=Profile("Mean wait (s), by the source of the first block", WAITS),
        ),
    ]


def _further_waits(figures: Figures) -> dict[str, Sample]:
    waits = {name: figures.of(wait, "rppcl") for name, wait in WAITS.items() if name != "origin"}
    return {f"{far} over {near}": waits[far] - waits[near] for near, far in itertools.pairwise(waits)}


def _ratio(statement: str, measure: Measure, published: float, cause: str) -> Claim:
    return Claim(
        statement,
        f"{published}",
        "network",
        measure.label,
        lambda figures: figures.of(measure, "rppcl"),
        around(published, ROUGH),
        cause=cause,
    )


def _against(rival: str) -> Iterator[Claim]:
    def claim(statement: str, measure: Measure, expected: Range, cause: str = "") -> Claim:
        return Claim(
            f"{statement} than under {rival.upper()}",
            "a plot",
            "network",
            f"{measure.title}, rppcl − {rival}",
            lambda figures: figures.lead(measure, "rppcl", rival),
            expected,
            measure.digits,
            cause,
        )

    yield claim("More views start from a cache", VIDEO_HITS, MORE, _ALL_FIT)
    yield claim("Viewers wait less", WAIT, LESS)
    yield claim("Less traffic crosses the WAN", ORIGIN_TRAFFIC, LESS, _SUFFIXES)


_POPULARITY = (
    "The local share depends on the popularity, which the paper does not give: a flatter one lowers it. It is also "
    "still rising when the warm-up ends."
)
_ALL_FIT = "A group's caches add up to 130% of the catalogue, so hardly any view has to start at the origin."
_SUFFIXES = (
    "RPPCL never caches a suffix, so every full view draws on the origin. A group has room for the whole catalogue, "
    "which the whole-video policies use."
)

PAPER = Paper(
    "rppcl",
    "Stochastic Model Based Proxy Servers Architecture for VoD to Achieve Reduced Client Waiting Time",
    "Nair and Dakshayini",
    "The paper gives neither the number of videos nor the Zipf exponent: we take 100 and 0.8, with a fifth of the "
    "views following regional tastes. It gives no limit on streams, so GWQ's queue is never needed. GWQ and PRLS are "
    "built from its sketch of them.",
    studies,
    (
        _ratio("51% of views start at their own proxy", LOCAL, 0.51, _POPULARITY),
        _ratio("34% start in their own or the next group", NEARBY, 0.34, _POPULARITY),
        _ratio("15% start at the origin", FAR, 0.15, _ALL_FIT),
        _ratio("The video hit ratio is 86%", VIDEO_HITS, 0.86, _ALL_FIT),
        Claim(
            "80 to 86% of the blocks viewed come from caches",
            "0.80 to 0.86",
            "network",
            BYTE_HITS.label,
            lambda figures: figures.of(BYTE_HITS, "rppcl"),
            around(0.83, 0.03 + ROUGH),
            cause="Only the most popular video has as much as that in its two prefixes.",
        ),
        Claim(
            "The further the cache, the longer the wait",
            "a plot",
            "waits",
            "extra wait (s)",
            _further_waits,
            MORE,
            0,
        ),
        *_against("gwq"),
        *_against("prls"),
    ),
)
