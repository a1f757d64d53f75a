"""The chunk paper's set-up: 1000 videos of 1000 units and one hour, room for 100, Zipf 0.8, 30 views an hour."""

import itertools
import math
import random

from tests.policy_driver import Driver, zipf
from vodring.model.catalog import Video

HOUR = 3600
CATALOG = [Video(str(number), 1000, HOUR) for number in range(1, 1001)]
POPULARITY = dict(zip((video.id for video in CATALOG), zipf(1000, 0.8), strict=True))
CUMULATIVE = list(itertools.accumulate(POPULARITY.values()))


def byte_hit_ratio(options, hours, reverse_every=math.inf, warmup=0, seed=1, policy="chunk-lru"):
    rng, ends = random.Random(seed), {}
    driver = Driver(
        policy,
        100_000,
        CATALOG,
        options,
        true_popularity=lambda: POPULARITY,
        playing=lambda video: ends.get(video, 0) > driver.time,
    )
    hour, held = 0.0, []
    for rank in rng.choices(range(1000), cum_weights=CUMULATIVE, k=30 * (warmup + hours)):
        hour += rng.expovariate(30)
        video = CATALOG[-1 - rank if hour // reverse_every % 2 else rank]
        ends[video] = hour * HOUR + video.duration
        held.append(driver.view(video, hour * HOUR))
    return sum(held[30 * warmup :]) / (30 * hours * 1000)
