"""Valid manifests that few packagers write: periods that show a part, audio groups, variables, shared segments."""

import json
import re

import pytest

from tests.http.packages import (
    SIZES,
    dash_one_file,
    dash_timeline,
    hls_files,
    playlist,
    put,
    segment,
)
from tests.http.test_manifests import InMemory
from tests.networks import virtual
from vodring.live.content.exchange import read_catalog, write_catalog
from vodring.live.content.manifests.reading import read_title
from vodring.model.catalog import Catalog


def in_periods(make, *windows):
    """Each window is a start and a length, in seconds."""
    files = make()
    head, period, tail = re.split("(<Period>.*</Period>)", files["film.mpd"], flags=re.DOTALL)
    scale = 10 if make is dash_timeline else 1
    periods = [
        re.sub("<(SegmentBase|SegmentTemplate) ", rf'<\1 presentationTimeOffset="{start * scale}" ', period).replace(
            "<Period>", f'<Period duration="PT{length}S">'
        )
        for start, length in windows
    ]
    return read_title("film.mpd", InMemory(files | {"film.mpd": head + "".join(periods) + tail}))


@pytest.mark.parametrize("make", [dash_one_file, dash_timeline])
@pytest.mark.parametrize(
    ("windows", "seconds", "segments"),
    [([(0, 4), (4, 4), (8, 2)], 10, slice(3)), ([(0, 6)], 6, slice(2)), ([(4, 6), (10, 0)], 6, slice(1, 3))],
    ids=["split", "cut-short", "late-start-and-empty-period"],
)
def test_a_period_has_only_the_segments_that_it_shows(make, windows, seconds, segments):
    title = in_periods(make, *windows).title
    assert title.duration == seconds
    assert [video.size for video in title.videos] == [sum(sizes[segments]) for sizes in SIZES.values()]


def test_a_period_past_the_end_of_its_media_is_refused():
    assert "presentationTimeOffset is past its last segment" in in_periods(dash_one_file, (60, 4)).problem


def with_audio(*media):
    """The low variant is in the group "lo", and a second track, "rich", is twice as large as "audio"."""
    variants = '#EXT-X-STREAM-INF:BANDWIDTH=2400,AUDIO="lo"\nlow/index.m3u8\n'
    variants += '#EXT-X-STREAM-INF:BANDWIDTH=9000,AUDIO="hi"\nhigh/index.m3u8\n'
    lines = "".join(f"#EXT-X-MEDIA:TYPE=AUDIO,{line}\n" for line in media)
    files = hls_files()
    files |= {name.replace("audio/", "rich/"): data for name, data in files.items() if name.startswith("audio/")}
    files |= {f"rich/{index + 1}.m4s": 2 * segment("audio", index) for index in range(3)}
    return files | {"master.m3u8": f"#EXTM3U\n{lines}{variants}"}


RICH = 'GROUP-ID="hi",NAME="a",DEFAULT=YES,URI="rich/index.m3u8"'
GROUPS = with_audio(RICH, 'GROUP-ID="lo",NAME="a",DEFAULT=YES,URI="audio/index.m3u8"')
MUXED = with_audio(RICH, 'GROUP-ID="lo",NAME="de",URI="audio/index.m3u8"', 'GROUP-ID="lo",NAME="en",DEFAULT=YES')


@pytest.mark.parametrize(("files", "sound"), [(GROUPS, sum(SIZES["audio"])), (MUXED, 0)], ids=["groups", "muxed"])
def test_a_viewer_fetches_the_default_audio_of_its_variants_group(tmp_path, files, sound):
    slow = {"catalog.directory": put(tmp_path, files), "links.access.rate": "3kbit/s", "workload.views": 1}
    assert virtual(slow)["viewer_bytes"] == sum(SIZES["low"]) + sound


def test_a_switch_of_rendition_switches_the_audio_too(tmp_path):
    fast = {"catalog.directory": put(tmp_path, GROUPS), "workload.abr": "throughput", "workload.views": 1}
    first, later = SIZES["low"][0] + SIZES["audio"][0], sum(SIZES["high"][1:]) + 2 * sum(SIZES["audio"][1:])
    assert virtual(fast)["viewer_bytes"] == first + later


def test_other_nodes_learn_which_audio_goes_with_which_rendition():
    sent = write_catalog(Catalog(titles=[read_title("master.m3u8", InMemory(MUXED)).title]))
    (title,) = read_catalog(json.loads(json.dumps(sent))).titles()
    assert (title.audio_for(0), title.audio_for(1).size) == (None, 2 * sum(SIZES["audio"]))


def test_variables_are_filled_in_from_the_playlist_and_its_master():
    master = '#EXTM3U\n#EXT-X-DEFINE:NAME="dir",VALUE="low"\n#EXT-X-STREAM-INF:BANDWIDTH=1\n{$dir}.m3u8\n'
    media = playlist('#EXT-X-DEFINE:IMPORT="dir"', '#EXT-X-DEFINE:NAME="n",VALUE="2"', "#EXTINF:4,", "{$dir}/{$n}.m4s")
    files = hls_files() | {"master.m3u8": master, "low.m3u8": media}
    assert read_title("master.m3u8", InMemory(files)).title.renditions[0].size == SIZES["low"][1]
    assert read_title("low.m3u8", InMemory(files)).problem == "low.m3u8: no #EXT-X-DEFINE gives {$dir} a VALUE"


def test_variables_cannot_grow_a_playlist_past_the_limit():
    text = playlist(f'#EXT-X-DEFINE:NAME="a",VALUE="{"x" * 10_000}"', *["#EXTINF:4,\n{$a}"] * 2000)
    assert "16 MiB" in read_title("a.m3u8", InMemory({"a.m3u8": text})).problem


@pytest.mark.parametrize(("second", "warned"), [("ad.ts", True), ("b.ts", False)])
def test_a_segment_that_two_titles_share_is_pointed_out(tmp_path, second, warned):
    files = {f"{name}.ts": bytes(1000) for name in ("ad", "a", "b", "c")}
    files["a.m3u8"] = playlist("#EXTINF:4,\nad.ts", "#EXTINF:4,\na.ts")
    files["b.m3u8"] = playlist(f"#EXTINF:4,\n{second}", "#EXTINF:4,\nc.ts")
    warnings = virtual({"catalog.directory": put(tmp_path, files), "workload.views": 1})["warnings"]
    assert any(warning.startswith("25.0% of the catalogue's bytes") for warning in warnings) == warned
