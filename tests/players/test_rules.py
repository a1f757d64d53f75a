"""The rules of adaptive bit rate alone, and through the network beside a plain model of the whole player."""

import itertools
import json
import math
import random

import pytest

from tests.players.rig import Stage, sabre_trace, viewers
from vodring_loadgen.players.abr import RULES
from vodring_loadgen.players.abr.estimate import Estimate

RATES = [100.0, 200.0, 400.0, 800.0]


def believing(throughput, latency=0.0):
    estimate = Estimate(4)
    estimate.add(throughput, 1, latency)
    return estimate


def test_the_first_sample_is_believed_and_bad_news_counts_before_good():
    falling, rising = Estimate(3), Estimate(3)
    falling.add(3000, 3, 0.1)
    assert (falling.throughput, falling.latency) == pytest.approx((1000, 0.1))
    falling.add(300, 3, 0.4)
    # One half-life of the quick average: the old sample weighs a quarter, and the new one a half.
    assert (falling.throughput, falling.latency) == pytest.approx((400, 0.3))
    rising.add(300, 3, 0.1)
    rising.add(3000, 3, 0.1)
    old = 0.5 ** (3 / 8)
    assert rising.throughput == pytest.approx((100 * old + 1000) / (old + 1))


@pytest.mark.parametrize(
    ("throughput", "latency", "choice"),
    [(1, 0, 0), (444, 0, 1), (445, 0, 2), (445, 0.1, 1), (1e9, 0, 3), (1e9, 5, 0)],
)
def test_throughput_keeps_a_tenth_in_hand_and_allows_for_latency(throughput, latency, choice):
    assert RULES["throughput"](RATES, 4, 30).choose(20, believing(throughput, latency)) == choice


def test_bola_follows_the_buffer_but_climbs_only_one_step_past_the_throughput():
    bola = RULES["bola"](RATES, 4, 30)
    assert [bola.choose(level, believing(1e9)) for level in (0, 15, 17, 20, 26)] == [0, 0, 1, 2, 3]
    assert bola.choose(26, believing(100)) == 3, "a full buffer keeps what it had"
    assert [bola.choose(level, believing(100)) for level in (0, 26, 26)] == [0, 1, 1]


def test_dynamic_changes_rule_only_when_the_buffer_and_the_choices_agree():
    dynamic = RULES["dynamic"](RATES, 4, 30)
    assert [dynamic.choose(level, believing(500)) for level in (4, 12, 26, 12, 9)] == [2, 2, 3, 0, 2]


def modelled(rule, rates, sizes, periods, p=3, most=25):
    """The whole player in milliseconds of a looping trace, sharing no code with the real one."""
    ticks = [(rate, latency / 1000) for seconds, rate, latency in periods for _ in range(seconds * 1000)]
    worth = [math.log(rate / rates[0]) + 5 for rate in rates]
    now = level = stalled = last = 0
    samples, chosen, by_bola = [], [], False

    def average(pairs, half_life):
        ages = [sum(weight for _, weight in pairs[place:]) for place in range(len(pairs) + 1)]
        weights = [0.5 ** (ages[n + 1] / half_life) - 0.5 ** (ages[n] / half_life) for n in range(len(pairs))]
        return sum(value * weight for (value, _), weight in zip(pairs, weights, strict=True)) / sum(weights)

    def fit(share):
        speed = share * min(average([(x, t) for x, t, _ in samples], h) for h in (3, 8))
        latency = max(average([(wait, p) for _, _, wait in samples], h) for h in (3, 8))
        return max((q for q, rate in enumerate(rates) if latency + p * rate / speed <= p), default=0)

    for row in sizes:
        now, level, q = now + max(0, level + p - most), min(level, most - p), 0
        if samples:
            b = max(range(len(rates)), key=lambda q: ((most - p) / worth[-1] * worth[q] - level) / rates[q])
            last = b = (last if last > fit(1) else fit(1) + 1) if b > last and b > fit(1) else b
            by_bola = not (level < 10 and b < fit(0.9)) if by_bola else level > 10 and b >= fit(0.9)
            q = b if rule == "bola" or (rule == "dynamic" and by_bola) else fit(0.9)
        latency = ticks[0][1]
        tick, left = (now + latency) * 1000, row[q]
        while left > (room := (math.floor(tick) + 1 - tick) * ticks[int(tick) % len(ticks)][0]):
            tick, left = math.floor(tick) + 1, left - room
        took = (tick + left / ticks[int(tick) % len(ticks)][0]) / 1000 - now
        stalled += max(0, took - level) if samples else 0
        samples.append((row[q] / 1000 / (took - latency), took - latency, latency))
        now, level = now + took, max(0, level - took) + p
        chosen.append(q)
    return chosen, stalled


@pytest.mark.parametrize("rule", RULES)
def test_through_the_network_a_player_does_what_the_model_does(tmp_path, rule):
    rng, rates = random.Random(3), [250, 500, 900, 1600, 3000]
    sizes = [[8 * round(rate * 375 * rng.uniform(0.6, 1.4)) for rate in rates] for _ in range(50)]
    periods = [(rng.randint(2, 9), rng.choice([300, 1200, 2500, 6000]), 80) for _ in range(12)] + [(30, 0, 80)]
    movie = {"segment_duration_ms": 3000, "bitrates_kbps": rates, "segment_sizes_bits": sizes}
    (tmp_path / "movie.json").write_text(json.dumps(movie))
    settings = {"catalog.movie": tmp_path / "movie.json", "workload.abr": rule, "workload.buffer": "25s"}
    player = Stage(settings | {"catalog.videos": 1} | viewers(trace=sabre_trace(tmp_path, *periods), start="0s")).play()
    chosen, stalled = modelled(rule, rates, sizes, periods)
    assert player.rungs == chosen and len(set(chosen)) > 3
    assert player.stalled == pytest.approx(stalled) and stalled > 5
    assert player.played_bits == pytest.approx(sum(rates[q] * 3000 for q in chosen))
    assert player.switches == sum(a != b for a, b in itertools.pairwise(chosen))
