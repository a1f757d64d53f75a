"""Wang, Lin, Huang and Chen: a test of popularity and a knapsack, in proxies that redirect to each other."""

from collections.abc import Iterator

from vodring.nodes.counters import OUTCOMES
from vodring_lab.studies.reproduce.claims import CLOSE, LESS, MORE, Claim, Paper, Range, Uncheckable, around
from vodring_lab.studies.reproduce.measures import ORIGIN_TRAFFIC, REJECTED, SHORT_WAIT, VIDEO_HITS, Measure, proxies
from vodring_lab.studies.reproduce.studies import Axis, Figures, Sample, Settings, Study, lasting, policies

_RIVALS = ("lru", "size-max", "size-min")
_ALONE = {"network.proxies": 1}
_AS_LRU = (
    "640 GB holds over half of the catalogue, so even LRU keeps the popular videos. A day's 480 views are too few to "
    "rank the rest. With a period of 30 days, two-phase has a small lead again."
)

DECIDING = Measure(
    "decision_microseconds",
    "time to decide",
    lambda result: 1e6 * result["timing"]["decision_seconds"] / result["views"],
    "µs a view",
    1,
)


def _outcome(name: str) -> Measure:
    return Measure(
        name, name.replace("_", " "), lambda r: sum(proxy["outcomes"][name] for proxy in proxies(r)) / r["views"]
    )


def studies(quick: bool) -> list[Study]:
    def cooperating(count: float) -> Settings:
        # Each proxy learns from its own viewers only, so each gets the same warm-up.
        return {"network.proxies": int(count), **lasting(count * (500 if quick else 1000), 2000 if quick else 4000)}

    # The largest cache takes about 1400 views to fill, and until then all policies tie.
    alone = _ALONE | dict(lasting(2000, 1000) if quick else lasting(3500, 2500))
    capacities = (40, 640) if quick else (40, 160, 640)
    return [
        Study(
            "capacity",
            "Capacity",
            "There is one proxy. The time to decide is measured on this machine, and varies with its load.",
            policies("two-phase", *_RIVALS),
            (VIDEO_HITS, SHORT_WAIT, DECIDING, REJECTED),
            (VIDEO_HITS, ORIGIN_TRAFFIC, SHORT_WAIT, DECIDING),
            Axis("cache", capacities, lambda size: {"network.proxy_cache": f"{size:g}GB"}, "{:g} GB".format, log=True),
            alone,
        ),
        Study(
            "modes",
            "The two modes",
            'There is one proxy of 80 GB. "Strict" is phase one as printed, which admits a video only if it is more '
            "popular than every cached one.",
            {
                "non-predict": {},
                "predict": {"caching.two-phase.mode": "predict"},
                "strict": {"caching.two-phase.strict": True},
            },
            (VIDEO_HITS, DECIDING),
            (VIDEO_HITS,),
            Axis("Zipf exponent", (0.6, 1.0) if quick else (0.6, 0.8, 1.0), lambda zipf: {"workload.zipf": zipf}),
            alone,
        ),
        Study(
            "proxies",
            "Cooperating proxies",
            "Each proxy has 80 GB. The five outcomes are shares of the views.",
            policies("two-phase"),
            (VIDEO_HITS, *map(_outcome, OUTCOMES)),
            (VIDEO_HITS,),
            Axis("proxies", (1, 4, 5) if quick else (1, 2, 3, 4, 5), cooperating),
        ),
    ]


def _against(rival: str) -> Iterator[Claim]:
    def claim(statement: str, measure: Measure, expected: Range) -> Claim:
        return Claim(
            f"{statement} than {rival}",
            "a plot",
            "capacity",
            f"{measure.title}, two-phase − {rival}",
            lambda figures: figures.lead(measure, "two-phase", rival),
            expected,
            measure.digits,
            _AS_LRU if rival == "lru" else "",
        )

    yield claim("More hits", VIDEO_HITS, MORE)
    yield claim("Less traffic", ORIGIN_TRAFFIC, LESS)
    yield claim("Less delay", SHORT_WAIT, LESS)


def _growth_of_lead(figures: Figures) -> Sample:
    smallest, *_, largest = figures.lead(VIDEO_HITS, "two-phase", "lru").values()
    return largest - smallest


def _modes(statement: str, published: str, expected: Range) -> Claim:
    return Claim(
        statement,
        published,
        "modes",
        "hit ratio, predict − non-predict",
        lambda figures: figures.lead(VIDEO_HITS, "predict", "non-predict"),
        expected,
        4,
    )


PAPER = Paper(
    "two-phase",
    "An Effective Data Replacement Scheme within Video Proxy for VOD System",
    "Wang, Lin, Huang and Chen",
    "The paper gives no arrival rate, Zipf exponent or disk. We take 20 views an hour at each proxy, Zipf 0.8, and a "
    "disk that feeds 35 streams. A hit is a view that starts from any proxy.",
    studies,
    (
        *(claim for rival in _RIVALS for claim in _against(rival)),
        Claim(
            "Its lead in hits grows with the capacity",
            "a plot",
            "capacity",
            "lead over lru, at 640 GB − at 40 GB",
            _growth_of_lead,
            MORE,
            cause=_AS_LRU,
        ),
        Claim(
            "Its CPU time grows with the capacity",
            "a plot",
            "capacity",
            f"{DECIDING.title}, at 640 GB − at 40 GB",
            lambda figures: figures.of(DECIDING, "two-phase", 640) - figures.of(DECIDING, "two-phase", 40),
            MORE,
            1,
        ),
        Claim(
            "Hits rise with the Zipf exponent",
            "a plot",
            "modes",
            "rise of the hit ratio",
            lambda figures: figures.steps(VIDEO_HITS, "non-predict"),
            MORE,
        ),
        _modes("Predict mode gets more hits", "a plot", MORE),
        _modes("The two modes are very close", "very close", around(0, CLOSE)),
        Claim(
            "Hits rise from one proxy to four",
            "a plot",
            "proxies",
            "rise of the hit ratio",
            lambda figures: figures.steps(VIDEO_HITS, "two-phase", figures.study.points[:-1]),
            MORE,
        ),
        Claim(
            "A fifth proxy adds little",
            "limited",
            "proxies",
            "rise of the hit ratio",
            lambda figures: figures.steps(VIDEO_HITS, "two-phase", (4, 5)),
            Range(high=CLOSE),
        ),
        Uncheckable(
            "It saves more bytes a day than other policies, and cooperation saves more still",
            "23 to 277 GB; 147 to 1624 GB",
            "The bytes saved in a day depend on the arrival rate, which the paper does not give.",
        ),
    ),
)
