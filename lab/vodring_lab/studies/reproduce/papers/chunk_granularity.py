"""Balafoutis, Panagakis, Laoutaris and Stavrakakis: small chunks settle higher, and large ones sooner."""

from collections.abc import Iterator

from vodring_lab.studies.reproduce.claims import CLOSE, LESS, MORE, Claim, Paper, around
from vodring_lab.studies.reproduce.history import daily_ratios, response_hours, steady_ratio
from vodring_lab.studies.reproduce.measures import BYTE_HITS, HITS, Measure
from vodring_lab.studies.reproduce.studies import Axis, Figures, Sample, Settings, Study, lasting

_P, _Q = 0.8, 0.2  # the popularities of two videos under Zipf 2

STEADY = Measure("steady_byte_hit_ratio", "steady byte hit ratio", steady_ratio)
RESPONSE = Measure("response_hours", "response time", response_hours, "h", 0)
MISSES = Measure("miss_cost", "miss cost", lambda result: 1 - result["byte_hit_ratio"])
# With room for one of two videos, the byte hit ratio is p(1 − share) + q·share.
SECOND = Measure("second_share", "video 2's share of the cache", lambda r: (_P - r["byte_hit_ratio"]) / (_P - _Q))

_AFTER_WARM_UP = "The figures are measured after a warm-up."
_UNCHANGING = {"workload.reverse_every": None}
_FROM_EMPTY = _UNCHANGING | {"caching.chunk-lru.start": "empty"}


def _chunks(*units: int) -> dict[str, Settings]:
    return {f"chunk {size}": {"caching.chunk-lru.chunk": f"{size}MB"} for size in units}


def _sweep(key: str, title: str, axis: Axis, quick: bool) -> Study:
    settings = _FROM_EMPTY | dict(lasting(2000, 1000) if quick else lasting(5000, 3000))
    return Study(key, title, _AFTER_WARM_UP, _chunks(100, 1000), (BYTE_HITS, HITS), (BYTE_HITS,), axis, settings)


def _changes(key: str, title: str, about: str, settings: Settings) -> Study:
    series: dict[str, Settings] = _chunks(50, 200) | {"adaptive": {}}
    return Study(key, title, about, series, (BYTE_HITS, HITS), settings=settings, history=daily_ratios)


def studies(quick: bool) -> list[Study]:
    sizes = Axis(
        "cache, as a share of the catalogue",
        (0.05, 0.1) if quick else (0.02, 0.1, 0.2),
        lambda share: {"network.proxy_cache": f"{share:.0%}"},
        "{:.0%}".format,
    )
    exponents = Axis("Zipf exponent", (0.6, 0.8) if quick else (0.6, 0.8, 1.0), lambda zipf: {"workload.zipf": zipf})
    chunks = _chunks(50, 200, 1000) if quick else _chunks(20, 50, 200, 1000)
    return [
        Study(
            "chunks",
            "Chunk size, from empty",
            "The steady ratio is that of a run's second half, and the response time is the time taken to reach 90% "
            "of it, which is measured as at least 6 h. With the smallest chunk, the ratio may still be rising in "
            "that half. HPF knows "
            "the true popularity and starts full.",
            chunks | {"hpf": {"caching.policy": "hpf"}},
            (STEADY, RESPONSE, BYTE_HITS),
            (STEADY,),
            settings=_FROM_EMPTY | dict(lasting(0, 9000 if quick else 24000)),
            history=daily_ratios,
        ),
        _sweep("sizes", "Cache size", sizes, quick),
        _sweep("exponents", "Skew of popularity", exponents, quick),
        _changes(
            "rare",
            "One change of popularity",
            "The ranking is reversed at 500 of 1000 hours.",
            _UNCHANGING | {"workload.reverse_at": ["500h"]},
        ),
        _changes("frequent", "Frequent changes", "The ranking is reversed every 170 of 1000 hours.", {}),
        Study(
            "pair",
            "Two videos, and room for one",
            'Their popularities are 0.8 and 0.2, and views hardly ever overlap. "Weighted" gives video 2 chunks '
            "four times as large, as for a costly or preferred video.",
            _chunks(1000, 500, 100)
            | {"chunk 100, weighted": {"caching.chunk-lru.chunk": "100MB", "caching.chunk-lru.weights": {"2": 4}}},
            (MISSES, SECOND),
            settings=_FROM_EMPTY
            | {"catalog.videos": 2, "network.proxy_cache": "50%", "workload.zipf": 2, "workload.rate": "0.001/h"}
            | dict(lasting(50, 1500 if quick else 4000)),
        ),
    ]


def _by_chunk(figures: Figures, measure: Measure) -> dict[str, Sample]:
    return figures.steps_across(measure, [name for name in figures.study.series if name != "hpf"])


def _sweep_claims(study: str, subject: str) -> Iterator[Claim]:
    yield Claim(
        f"The byte hit ratio rises with {subject}",
        "a plot",
        study,
        "rise, with chunk 100",
        lambda figures: figures.steps(BYTE_HITS, "chunk 100"),
        MORE,
    )
    yield Claim(
        f"Small chunks do better whatever {subject}",
        "a plot",
        study,
        "byte hit ratio, chunk 100 − chunk 1000",
        lambda figures: figures.lead(BYTE_HITS, "chunk 100", "chunk 1000"),
        MORE,
    )


def _change_claims(study: str, when: str, published: dict[str, float]) -> Iterator[Claim]:
    def ratio(series: str) -> Claim:
        return Claim(
            f"With {when}, {series} gives {published[series]}",
            f"{published[series]}",
            study,
            BYTE_HITS.label,
            lambda figures: figures.of(BYTE_HITS, series),
            around(published[series], CLOSE),
        )

    def lead(better: str, worse: str) -> Claim:
        return Claim(
            f"With {when}, {better} beats {worse}",
            f"+{published[better] - published[worse]:.3g}",
            study,
            f"byte hit ratio, {better} − {worse}",
            lambda figures: figures.lead(BYTE_HITS, better, worse),
            MORE,
        )

    worst, middle, best = sorted(published, key=published.__getitem__)
    yield from (*map(ratio, published), lead(middle, worst), lead(best, middle))


_SAVED_BY_HALVES = 2 * _P * _Q - 3 * _P * _Q / (2 * (1 - _P * _Q))

PAPER = Paper(
    "chunk-granularity",
    "The Impact of Replacement Granularity on Video Caching",
    "Balafoutis, Panagakis, Laoutaris and Stavrakakis",
    "The paper gives its whole set-up; a unit is 1 MB here. Its adaptive chunk is told when popularity changes, "
    "and ours has to detect the change.",
    studies,
    (
        Claim(
            "The best fixed allocation (HPF) gives 0.525",
            "0.525",
            "chunks",
            BYTE_HITS.label,
            lambda figures: figures.of(BYTE_HITS, "hpf"),
            around(0.525, CLOSE),
        ),
        Claim(
            "Larger chunks settle at a lower byte hit ratio",
            "a plot",
            "chunks",
            "change of the steady ratio",
            lambda figures: _by_chunk(figures, STEADY),
            LESS,
        ),
        Claim(
            "Larger chunks respond sooner",
            "a plot",
            "chunks",
            "change of the response time (h)",
            lambda figures: _by_chunk(figures, RESPONSE),
            LESS,
            1,
        ),
        *_sweep_claims("sizes", "the cache's size"),
        *_sweep_claims("exponents", "the Zipf exponent"),
        *_change_claims("rare", "one change", {"chunk 50": 0.45, "chunk 200": 0.425, "adaptive": 0.46}),
        *_change_claims("frequent", "frequent changes", {"chunk 50": 0.39, "chunk 200": 0.41, "adaptive": 0.44}),
        Claim(
            "Of two videos, halves cut the miss cost as equation 1 says",
            f"{_SAVED_BY_HALVES:.3f}",
            "pair",
            "miss cost, whole − halves",
            lambda figures: figures.lead(MISSES, "chunk 1000", "chunk 500"),
            around(round(_SAVED_BY_HALVES, 3), CLOSE),
        ),
        Claim(
            "Larger chunks give a preferred video more of the cache",
            "proposed only",
            "pair",
            "its share, weighted − not",
            lambda figures: figures.lead(SECOND, "chunk 100, weighted", "chunk 100"),
            MORE,
        ),
    ),
)
