"""Nair and Jayarekha: prefixes sized by popularity against equal ones, and viewers who share a stream."""

from vodring.scenario.units import parse_share
from vodring_lab.results.files import Result
from vodring_lab.studies.reproduce.claims import LESS, MORE, ROUGH, Claim, Paper, Range
from vodring_lab.studies.reproduce.measures import BYTE_HITS, HITS, REJECTED, WAIT, Measure, proxies
from vodring_lab.studies.reproduce.studies import Axis, Figures, Sample, Study, lasting

_STREAMS = 40
_MINUTES = 25  # the length of the paper's runs
_RATES = (1, 4, 16, 32)  # views a minute; the first is the paper's
_QUICK_RATES = (1, 4, 32)


def _buffer_use(result: Result) -> float:
    (proxy,) = proxies(result)
    for_prefixes = 1 - parse_share(result["scenario"]["caching"]["intervals"])
    return float(proxy["filled"] / (proxy["capacity"] * for_prefixes))


USE = Measure("buffer_use", "share of the prefix buffer in use", _buffer_use)
HELD = Measure("videos_held", "videos held", lambda result: proxies(result)[0]["videos"], digits=1)
VIEWERS = Measure("peak_viewers", "most viewers at once", lambda result: proxies(result)[0]["peak_viewers"], digits=1)

_STATIC = {"caching.policy": "static-buffer"}
_UNBATCHED = {"caching.batch_window": "0s"}
_NO_INTERVALS = {"caching.intervals": "0%", "network.proxy_cache": "750MB"}  # the same room for prefixes


def studies(quick: bool) -> list[Study]:
    def load(rate: float) -> dict[str, object]:
        return {"workload.rate": f"{rate:g}/min", **lasting(rate * _MINUTES, rate * _MINUTES * (1 if quick else 4))}

    return [
        Study(
            "allocation",
            "Dynamic against static allocation",
            "The load is the paper's. \"Strict\" is the rule as printed, which never frees a prefix's minimum. Buffer "
            "use and videos held are measured at the end of a run.",
            {
                "dynamic": {},
                "static": _STATIC,
                "dynamic, strict": {"caching.dynamic-buffer.strict": True},
                "static, strict": _STATIC | {"caching.static-buffer.strict": True},
            },
            (USE, HELD, HITS, BYTE_HITS, REJECTED),
            (HITS, HELD),
            settings={} if quick else lasting(200, 600),
        ),
        Study(
            "sharing",
            "Viewers on 40 streams",
            "The paper's one view a minute never fills 40 streams, so the load is raised until it does. A "
            "rejected view counts as a miss.",
            {
                "unicast": _UNBATCHED | _NO_INTERVALS,
                "batching": _NO_INTERVALS,
                "intervals": _UNBATCHED,
                "both": {},
                "both, static": _STATIC,
            },
            (VIEWERS, REJECTED, HITS, WAIT),
            (VIEWERS, REJECTED),
            Axis("views a minute", _QUICK_RATES if quick else _RATES, load, log=True),
        ),
    ]


def _against_static(statement: str, measure: Measure, expected: Range, strict: bool = False) -> Claim:
    rule = ", strict" if strict else ""
    return Claim(
        statement,
        "a plot" if expected is MORE else "fewer",
        "allocation",
        f"{measure.label}, dynamic − static{rule}",
        lambda figures: figures.lead(measure, f"dynamic{rule}", f"static{rule}"),
        expected,
        measure.digits,
    )


def _viewers(statement: str, published: str, series: str, expected: Range, cause: str = "") -> Claim:
    return Claim(
        statement,
        published,
        "sharing",
        f"{VIEWERS.label}, at {_RATES[-1]} views a minute",
        lambda figures: figures.of(VIEWERS, series, _RATES[-1]),
        expected,
        1,
        cause,
    )


def _rejected_under_load(figures: Figures) -> Sample:
    return figures.of(REJECTED, "both", _RATES[-1]) - figures.of(REJECTED, "both, static", _RATES[-1])


PAPER = Paper(
    "dynamic-buffer",
    "A Strategy to Enable Prefix of Multicast VoD through Dynamic Buffer Allocation",
    "Nair and Jayarekha",
    "We assume Zipf 0.8, a batching window of 30 s and players that buffer 3 minutes. The static prefix and the "
    "greatest dynamic one are both 200 MB. Runs are longer than the paper's 1500 s, which hold only 25 views.",
    studies,
    (
        Claim(
            "Nearly all of the buffer is used",
            "up to 1",
            "allocation",
            USE.label,
            lambda figures: figures.of(USE, "dynamic"),
            Range(low=1 - ROUGH),
        ),
        _against_static("More videos are held than under static allocation", HELD, MORE),
        _against_static("More views are hits than under static allocation", HITS, MORE),
        _against_static("Fewer views are rejected because the buffer is full", REJECTED, LESS, strict=True),
        Claim(
            "Fewer views are rejected because all streams are busy",
            "fewer",
            "sharing",
            f"{REJECTED.label}, dynamic − static, at {_RATES[-1]} views a minute",
            _rejected_under_load,
            LESS,
        ),
        _viewers("Unicast serves at most 40 viewers at once", "40", "unicast", Range(high=_STREAMS)),
        _viewers("Shared streams serve more than 40", "above 40", "both", Range(low=_STREAMS, open=True)),
        _viewers(
            "Shared streams serve hundreds",
            "hundreds",
            "both",
            Range(low=200),
            "Few viewers choose the same video within 30 s. A longer batching window serves more viewers, but "
            "they wait longer.",
        ),
    ),
)
