"""Nair and Dakshayini: prefixes by regional popularity, against GWQ and PRLS."""

import itertools
import math
from collections.abc import Iterator, Mapping

from vodring_lab.results.sources import SOURCE_LABELS
from vodring_lab.studies.reproduce.claims import LESS, MORE, ROUGH, Claim, Paper, Range, SecondReading, around
from vodring_lab.studies.reproduce.measures import (
    BYTE_HITS,
    ORIGIN_TRAFFIC,
    STALLS,
    VIDEO_HITS,
    WAIT,
    Measure,
    share_of_starts,
)
from vodring_lab.studies.reproduce.studies import Axis, Figures, Point, Profile, Sample, Study, lasting, policies

LOCAL = share_of_starts("starts_local", "starts at own proxy", "local")
NEARBY = share_of_starts(
    "starts_nearby", "starts in own or next group", "neighbor", "group", "tracker", "neighbor_group"
)
FAR = share_of_starts("starts_origin", "starts at origin", "origin")


def _wait_from(source: str) -> Measure:
    return Measure(
        f"wait_{source}",
        f"start-up time from {SOURCE_LABELS[source]}",
        lambda result: result["wait_by_source"][source] if result["starts_by_source"][source] else math.nan,
        "s",
        0,
    )


WAITS = {SOURCE_LABELS[source]: _wait_from(source) for source in SOURCE_LABELS if source != "tracker"}  # nearest first
_STARTS = {"own proxy": LOCAL, "own or next group": NEARBY, "origin": FAR}
_PUBLISHED_STARTS = (0.51, 0.34, 0.15)
_VIEWS = 4000  # that the scenario measures; the second reading only leaves out the warm-up before them
_LENGTHS = (1000, 2000, 3000, _VIEWS, 6000, 10_000)
_QUICK_LENGTHS = (1000, _VIEWS, 6000)


def studies(quick: bool) -> list[Study]:
    length, rivals = lasting(2500, 1000) if quick else {}, policies("rppcl", "gwq", "prls")
    return [
        Study(
            "network",
            "Six groups of six proxies",
            "Each policy has the same caches and serves the same viewers. The figures are measured after a warm-up.",
            rivals,
            (LOCAL, NEARBY, FAR, VIDEO_HITS, BYTE_HITS, WAIT),
            (VIDEO_HITS, WAIT, ORIGIN_TRAFFIC, STALLS),
            settings=length,
            profile=Profile("Where views start", _STARTS, _PUBLISHED_STARTS),
        ),
        Study(
            "waits",
            "Start-up time by the source of the first block",
            "These are the same runs. A dash means that, in at least one run, no view started from that source.",
            rivals,
            list(WAITS.values()),
            settings=length,
            profile=Profile("Mean start-up time (s), by the source of the first block", WAITS),
        ),
        Study(
            "lengths",
            "From empty caches, by the length of the run",
            "There is no warm-up, so each figure is the mean over a whole run, including the time when the caches "
            "were filling.",
            policies("rppcl"),
            (LOCAL, NEARBY, FAR, VIDEO_HITS, BYTE_HITS),
            axis=Axis(
                "views from empty caches",
                _QUICK_LENGTHS if quick else _LENGTHS,
                lambda views: lasting(0, views),
                "{:,.0f}".format,
            ),
            profile=Profile(
                "Where views start under RPPCL, by the length of the run",
                _STARTS,
                _PUBLISHED_STARTS,
                ("local", "", "origin"),
            ),
        ),
    ]


def _further_waits(figures: Figures) -> dict[str, Sample]:
    waits = {name: figures.of(wait, "rppcl") for name, wait in WAITS.items() if name != "origin"}
    return {f"{far} over {near}": waits[far] - waits[near] for near, far in itertools.pairwise(waits)}


def _published_figures(study: str, point: Point, causes: Mapping[Measure, str]) -> Iterator[Claim]:
    def claim(statement: str, published: str, measure: Measure, expected: Range) -> Claim:
        return Claim(
            statement,
            published,
            study,
            measure.label,
            lambda figures: figures.of(measure, "rppcl", point),
            expected,
            cause=causes.get(measure, ""),
        )

    yield claim("51% of views start at their own proxy", "0.51", LOCAL, around(0.51, ROUGH))
    yield claim("34% start in their own or the next group", "0.34", NEARBY, around(0.34, ROUGH))
    yield claim("15% start at the origin", "0.15", FAR, around(0.15, ROUGH))
    yield claim("The video hit ratio is 86%", "0.86", VIDEO_HITS, around(0.86, ROUGH))
    yield claim(
        "80 to 86% of the blocks viewed come from caches", "0.80 to 0.86", BYTE_HITS, around(0.83, 0.03 + ROUGH)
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
    "The share of local starts depends on how skewed the popularity is, which the paper does not say. It also "
    "depends on the length of the run: see the second reading."
)
_ALL_FIT = "A group's caches add up to 130% of the catalogue, so hardly any view has to start at the origin."
_SUFFIXES = (
    "RPPCL never caches a suffix, so every full view fetches from the origin. A group has room for the whole "
    "catalogue, and the policies that keep whole videos use that room."
)
_SHORT_PREFIXES = "Only the most popular video has as large a share of its bytes in its two prefixes."
_CAUSES = {LOCAL: _POPULARITY, NEARBY: _POPULARITY, FAR: _ALL_FIT, VIDEO_HITS: _ALL_FIT, BYTE_HITS: _SHORT_PREFIXES}

PAPER = Paper(
    "rppcl",
    "Stochastic Model Based Proxy Servers Architecture for VoD to Achieve Reduced Client Waiting Time",
    "Nair and Dakshayini",
    "The paper gives neither the number of videos nor the Zipf exponent: we take 100 and 0.8, with a fifth of the "
    "views following regional preferences. It gives no limit on streams, so GWQ's queue is never needed. GWQ and "
    "PRLS are built from its sketch of them.",
    studies,
    (
        *_published_figures("network", None, _CAUSES),
        Claim(
            "The further the cache, the longer the wait",
            "a plot",
            "waits",
            "extra start-up time (s)",
            _further_waits,
            MORE,
            0,
        ),
        *_against("gwq"),
        *_against("prls"),
    ),
    SecondReading(
        "a second reading, from empty caches",
        "The paper does not say how long its runs were, or whether it left out a warm-up. The verdicts above are "
        f"measured after a warm-up. These are for the same scenario without one: the first {_VIEWS:,} views, from "
        "empty caches. We found this reading afterwards, when the first one had failed, and its figures depend "
        "strongly on the length of the run. It shows how the published figures could have arisen, but it does not "
        "confirm them, so these verdicts are not counted in the totals.",
        "lengths",
        tuple(_published_figures("lengths", _VIEWS, {BYTE_HITS: _SHORT_PREFIXES})),
    ),
)
