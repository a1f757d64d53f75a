"""Nair and Jayarekha: eviction by a rank value, against LRU, LFU and Greedy Dual."""

from collections.abc import Iterator

from vodring_lab.studies.reproduce.claims import LESS, Claim, Paper, Range, Uncheckable
from vodring_lab.studies.reproduce.measures import BYTE_HITS, HITS, SHORT_WAIT, Measure
from vodring_lab.studies.reproduce.studies import Axis, Study, lasting, policies

_SIZE = 0.1  # of the catalogue: the cache at which the published gains are checked
_RIVALS = ("lru", "lfu", "gds")
_TODAY = ("gdsf", "sieve", "s3-fifo")
_SURVEYED = ("lfu-aging", "lfuda", "lru-k", "fifo", "random")


def studies(quick: bool) -> list[Study]:
    length, measures = lasting(2000, 1000) if quick else lasting(4000, 2500), (HITS, BYTE_HITS, SHORT_WAIT)
    sizes = Axis(
        "cache, as a share of the catalogue",
        (0.05, _SIZE) if quick else (0.05, _SIZE, 0.2),
        lambda share: {"network.proxy_cache": f"{share:.0%}"},
        "{:.0%}".format,
    )
    return [
        Study(
            "sizes",
            "Cache size",
            "LRU, LFU and Greedy Dual are the three policies that the paper compares its own with.",
            policies("rank-value", *_RIVALS),
            measures,
            (HITS, BYTE_HITS, SHORT_WAIT),
            sizes,
            length,
        ),
        Study(
            "others",
            "Other policies",
            "The cache is 10% of the catalogue. These are the policies that the paper only describes, and three newer "
            "ones.",
            policies("rank-value", *_SURVEYED, *_TODAY),
            measures,
            (HITS,),
            settings=length,
        ),
    ]


def _against(rival: str) -> Iterator[Claim]:
    def gain(statement: str, published: str, measure: Measure, least: float) -> Claim:
        return Claim(
            f"{statement} than {rival.upper()}",
            published,
            "sizes",
            f"{measure.label}, rank-value ÷ {rival}",
            lambda figures: figures.of(measure, "rank-value", _SIZE) / figures.of(measure, rival, _SIZE),
            Range(low=least),
            cause=_LIKE_LFU if rival == "lfu" else "",
        )

    yield gain("10% more hits", "1.10", HITS, 1.1)
    yield gain("8 to 10% more byte hits", "1.08 to 1.10", BYTE_HITS, 1.08)
    yield Claim(
        f"A shorter wait than {rival.upper()}",
        "a plot",
        "sizes",
        f"{SHORT_WAIT.title}, rank-value − {rival}",
        lambda figures: figures.lead(SHORT_WAIT, "rank-value", rival),
        LESS,
        1,
    )


_LIKE_LFU = (
    "A new video's rank value is nearly 0, so it is evicted next, and videos with repeated views stay. LFU does the "
    "same."
)

PAPER = Paper(
    "rank-value",
    "A Rank Based Replacement Policy for Multimedia Server Cache Using Zipf-Like Law",
    "Nair and Jayarekha",
    "The paper gives only the arrivals and the Zipf exponent. We take 1000 videos of 600 to 1800 MB and an origin "
    "200 ms away. Its gains are checked with a cache of 10%, in the way most favourable to the paper: as relative "
    "gains and not percentage points, and as lower limits.",
    studies,
    (
        *(claim for rival in _RIVALS for claim in _against(rival)),
        Claim(
            "The wait falls as the cache grows",
            "a plot",
            "sizes",
            f"change of the {SHORT_WAIT.title}",
            lambda figures: figures.steps(SHORT_WAIT, "rank-value"),
            LESS,
            1,
        ),
        Uncheckable("More byte hits than CERA", "a plot", "The paper names CERA but does not define it."),
    ),
)
