"""Viewers' own access links, and the [[viewers]] tables."""

import statistics

import pytest

from tests.networks import virtual
from tests.players.rig import PLAIN, Stage, sabre_trace, viewers
from vodring.errors import InputError
from vodring.scenario import scenario_from
from vodring_loadgen.players.access.profiles import periods_of
from vodring_loadgen.players.access.trace import LinkTrace, Period


def test_a_trace_repeats_and_nothing_crosses_in_an_outage():
    trace = LinkTrace([Period(1, 0, 0.5), Period(2, 100, 0.1), Period(3, 0, 0.1)])
    assert [trace.carried_by(time) for time in (0.5, 2, 5, 8)] == [0, 100, 200, 300]
    assert [trace.time_for(size) for size in (50, 200, 201, 400)] == pytest.approx([1.5, 3, 7.01, 9])
    assert [trace.round_trip(time) for time in (0, 0.75, 5.95)] == pytest.approx([0.5, 0.3, 0.3])


@pytest.mark.parametrize("buffer", ["all", "20s"])
@pytest.mark.parametrize("link", [{"links.access.rate": "500kB/s"}, viewers(rate="500kB/s")])
def test_a_plain_video_stalls_on_a_link_of_half_its_bit_rate(link, buffer):
    player = Stage(PLAIN | link | {"workload.buffer": buffer}).play()
    assert (player.wait, player.watched, player.stalled) == pytest.approx((2, 100, 99), rel=0.02)


def test_an_own_link_replaces_the_scenarios_and_takes_from_it_what_is_left_out():
    shared = PLAIN | {"links.access.rate": "2MB/s", "links.access.delay": "1s"}
    kinds = ({}, {"rate": "10MB/s"}, {"delay": "100ms"}, {"rate": "10MB/s", "delay": "0s"})
    assert [Stage(shared | viewers(**kind)).play().wait for kind in kinds] == pytest.approx([2.5, 2.1, 0.7, 0.1])


@pytest.mark.parametrize(("buffer", "stalled"), [("all", 0), ("10s", 28.25)])
def test_an_outage_stalls_a_viewer_who_has_buffered_less_and_fails_nobody(tmp_path, buffer, stalled):
    trace = sabre_trace(tmp_path, (20, 32_000, 0), (38, 0, 0), (1000, 32_000, 0))
    stage = Stage(PLAIN | viewers(trace=trace, start="0s") | {"workload.buffer": buffer})
    player = stage.play()
    assert (player.outcome, player.stalled, stage.counters().views) == ("completed", pytest.approx(stalled, abs=5), 1)


def test_a_view_begins_at_start_or_at_a_seeded_place(tmp_path):
    trace = sabre_trace(tmp_path, (50, 0, 0), (50, 80_000, 0))

    def waits(**keys):
        stage = Stage(PLAIN | viewers(trace=trace, **keys))
        return [player.wait for player in stage.play_all([stage.visit((0, 0.01), number=n) for n in range(40)])]

    assert waits(start="130s") == pytest.approx([20.1] * 40)
    assert waits() == waits() and 10 < sum(wait > 1 for wait in waits()) < 30


def test_a_slow_early_leaver_does_not_pull_the_whole_video():
    settings = {"workload.watch": "early-leavers", "workload.buffer": "all", "workload.views": 20}
    emulated, own = (
        virtual(PLAIN | settings | {"caching.policy": "none"} | link)
        for link in ({"links.access.rate": "1.5MB/s"}, viewers(rate="1.5MB/s"))
    )
    assert own["watched_seconds"] == pytest.approx(emulated["watched_seconds"])
    assert emulated["viewer_bytes"] <= own["viewer_bytes"] < emulated["viewer_bytes"] + 20 * 5e6


@pytest.mark.parametrize(("name", "megabits", "outage"), [("mobile", 6.5, 0.016), ("broadband", 37, 0)])
def test_the_built_in_profiles_are_as_the_manual_says(name, megabits, outage):
    rates = [period.rate / 125_000 for period in periods_of(name)]
    assert (statistics.mean(rates), rates.count(0) / len(rates)) == pytest.approx((megabits, outage), rel=0.02)


@pytest.mark.parametrize(
    ("kinds", "cause"),
    [
        ([{"name": "a"}, {"name": "A"}], 'two kinds are named "a"'),
        ([{"name": "a", "share": "40%"}], "add up to 40%"),
        ([{"name": "a", "share": "70%"}, {"name": "b", "share": "70%"}], "add up to 140%"),
        ([{"name": "a", "share": "100%"}, {"name": "b"}], 'no views for "b"'),
        ([{"name": "a", "rate": "1Mbit/s", "trace": "x"}], "trace and rate each"),
        ([{"name": "a", "start": "3s"}], "start is a place in a trace"),
        ([{"name": "a\nb"}], "printable"),
        ([{"name": "a", "profile": "5g"}], "'mobile' or 'broadband'"),
    ],
)
def test_kinds_that_make_no_sense_are_refused(kinds, cause):
    with pytest.raises(InputError, match=cause):
        scenario_from({"viewers": kinds})


def test_a_profile_given_as_a_trace_gets_advice():
    with pytest.raises(InputError, match='profile = "mobile"'):
        virtual(PLAIN | viewers(trace="mobile"))
