"""Reading a folder's manifests into titles."""

import json
import random
import re
import time

import pytest

from tests.http.packages import (
    PACKAGES,
    SECONDS,
    SIZES,
    dash_one_file,
    dash_template,
    dash_timeline,
    hls_files,
    hls_ranges,
    playlist,
    put,
    rendition,
    top_of,
)
from vodring.errors import InputError
from vodring.live.content.exchange import read_catalog, write_catalog
from vodring.live.content.folder import DirectoryLibrary
from vodring.live.content.manifests.outline import resolve
from vodring.live.content.manifests.reading import read_title
from vodring.live.content.opening import real_catalog
from vodring.live.content.urls import File
from vodring.scenario import scenario_from


def scenario_of(folder):
    return scenario_from({"catalog": {"directory": str(folder)}})


class InMemory:
    base = ""

    def __init__(self, files):
        self.files = {name: text.encode() if isinstance(text, str) else text for name, text in files.items()}

    def load(self, path, span):
        return (self.files[path][slice(*span or (None,))], "1") if path in self.files else None

    def measure(self, paths):
        return {path: File(path, len(self.files[path]), "1", 0) if path in self.files else None for path in paths}


@pytest.mark.parametrize("package", PACKAGES)
def test_every_package_gives_the_same_title(tmp_path, package):
    files = PACKAGES[package]()
    put(tmp_path / "a film", files | {"poster.jpg": b"x", "trailer.mp4": b"xy"})
    library = DirectoryLibrary(scenario_of(tmp_path))
    catalog = read_catalog(json.loads(json.dumps(write_catalog(library.scan()))))
    title, trailer = catalog.titles()
    assert (title.id, title.duration, title.byte_rates) == (f"a film/{top_of(files)}", 10, (300, 1125))
    assert (len(title.renditions), trailer.id) == (2, "a film/trailer.mp4")
    for name, video in zip(SIZES, title.videos, strict=True):
        assert library.read_bytes(video, 0, video.size) == rendition(name)
        assert library.read_bytes(video, 299, 701) == rendition(name)[299:701]
        assert [end - start for start, end in map(video.segments.span, range(3))] == list(SIZES[name])
        assert list(map(video.segments.duration, range(3))) == list(SECONDS)


def test_hls_and_dash_over_one_set_of_files_share_their_renditions(tmp_path):
    catalog = real_catalog(scenario_of(put(tmp_path, hls_files() | dash_template())))
    dash, hls = catalog.titles()
    assert (dash.id, hls.id, hls.videos) == ("film.mpd", "master.m3u8", dash.videos)
    assert catalog.total_bytes == sum(map(sum, SIZES.values()))


def test_periods_are_joined_and_base_urls_nest():
    files = {f"media/p{period}/{name}": data for name, data in dash_template().items() for period in (1, 2)}
    head, period, tail = re.split("(<Period>.*</Period>)", dash_template()["film.mpd"], flags=re.DOTALL)
    periods = [period.replace("<Period>", f'<Period duration="PT10S"><BaseURL>p{n}/</BaseURL>') for n in (1, 2)]
    text = f"{head}<BaseURL>../media/</BaseURL>{''.join(periods)}{tail}"
    title = read_title("list/film.mpd", InMemory(files | {"list/film.mpd": text})).title
    assert (title.duration, title.renditions[0].size) == (20, 2 * sum(SIZES["low"]))
    assert title.audio[0].segments.files[3].path == "media/p2/audio/1.m4s"


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("utf-8", "utf-16").encode("utf-16"),
        lambda text: text.encode("utf-16"),
        lambda text: ("\n" + text.replace("\n", " \n\n")).encode(),
        lambda text: text.replace("#EXTINF", "#EXT-X-PROGRAM-DATE-TIME:soon\n# a note\n#EXTINF").encode(),
    ],
)
@pytest.mark.parametrize("make", [hls_files, dash_template])
def test_manifests_are_read_as_editors_save_them(make, save):
    files = {name: save(text) if isinstance(text, str) else text for name, text in make().items()}
    title = read_title(top_of(files), InMemory(files)).title
    assert [video.size for video in title.videos] == [sum(sizes) for sizes in SIZES.values()]


def changed(make, name, old, new):
    files = make()
    assert old in files[name]
    return files | {name: files[name].replace(old, new)}


def without(make, name):
    return {path: content for path, content in make().items() if path != name}


LOW = "low/index.m3u8"
BROKEN = [
    (without(hls_files, "low/2.m4s"), "low/2.m4s: missing; low/index.m3u8 names it"),
    (without(hls_files, "low/init.mp4"), "low/init.mp4: missing"),
    (without(hls_files, LOW), "low/index.m3u8: missing; master.m3u8 names it"),
    (without(dash_timeline, "high/80.m4s"), "high/80.m4s: missing; film.mpd names it"),
    (hls_files() | {"low/2.m4s": b""}, "low/2.m4s: .* has no bytes"),
    (hls_ranges() | {"low/all.mp4": bytes(2000)}, "low/all.mp4: it has 2,000 bytes, but low/index.m3u8 needs 2,290"),
    (dash_one_file() | {"low.mp4": bytes(3000)}, "low.mp4: there is no index"),
    (hls_files() | {LOW: "<html>"}, "low/index.m3u8: it does not start with #EXTM3U"),
    (changed(hls_files, LOW, "#EXTINF:2,", "#EXTINF:two,"), "low/index.m3u8: a tag is malformed"),
    (changed(hls_files, LOW, "#EXTINF:2,", "#EXTINF:nan,"), "low/index.m3u8: .* durations above zero"),
    (changed(hls_files, LOW, "#EXTINF:2,\n", ""), "low/index.m3u8: every URI needs"),
    (changed(hls_files, LOW, "#EXT-X-ENDLIST", ""), "low/index.m3u8: .* live playlist or was cut short"),
    (changed(hls_files, "master.m3u8", LOW, "master.m3u8"), "master.m3u8: .* is a master playlist too"),
    (changed(hls_ranges, LOW, "1000@90", "1000"), "low/index.m3u8: the byte range"),
    (changed(hls_files, LOW, "3.m4s", "../../outside.m4s"), "low/index.m3u8: ../../outside.m4s is outside the folder"),
    (changed(dash_template, "film.mpd", "<Period>", "<BaseURL>../</BaseURL><Period>"), "film.mpd: .* is outside"),
    (changed(dash_template, "film.mpd", "</MPD>", ""), "film.mpd: it is not plain, well-formed XML"),
    (changed(dash_template, "film.mpd", "<MPD", '<!DOCTYPE a [<!ENTITY b "c">]><MPD'), "film.mpd: it is not plain"),
    (changed(dash_template, "film.mpd", "static", "dynamic"), "film.mpd: it is a live manifest"),
    (changed(dash_template, "film.mpd", "PT0H", "PT999999H"), "film.mpd: it has too many segments"),
    (changed(dash_timeline, "film.mpd", 'r="-1"', 'r="99999999999"'), "film.mpd: it has too many segments"),
]


@pytest.mark.parametrize(("files", "message"), BROKEN, ids=[message for _, message in BROKEN])
def test_a_broken_package_is_refused_by_name(tmp_path, files, message):
    put(tmp_path, {"outside.m4s": b"x"})
    scenario, said = scenario_of(put(tmp_path / "films", files)), []
    with pytest.raises(InputError, match=f"films/{message}"):
        real_catalog(scenario)
    real_catalog(scenario, said.append)
    assert re.search(message, said[0])


def test_a_key_may_be_elsewhere_and_a_link_out_of_the_folder_is_not_followed(tmp_path):
    text = playlist('#EXT-X-KEY:METHOD=SAMPLE-AES,URI="skd://key"', "#EXTINF:4,", "a%20b.ts?token=1")
    folder = put(tmp_path / "films", {"index.m3u8": text, "a b.ts": b"abc"})
    assert real_catalog(scenario_of(folder)).title("index.m3u8").renditions[0].size == 3
    (folder / "a b.ts").rename(tmp_path / "private")
    (folder / "a b.ts").symlink_to(tmp_path / "private")
    with pytest.raises(InputError, match=r"a b\.ts: missing"):
        real_catalog(scenario_of(folder))


@pytest.mark.parametrize(
    ("uri", "in_folder", "on_server"),
    [
        ("../b/1.ts", "b/1.ts", "b/1.ts"),
        ("/videos/1.ts", "1.ts", None),
        ("/vod/1.ts", None, "1.ts"),
        ("http://origin.test/vod/a/1.ts?x", None, "a/1.ts"),
        *((uri, None, None) for uri in (
            "../../1.ts", "%2e%2e/%2e%2e/1.ts", "%252e%252e/%252e%252e/1.ts", "..\\..\\1.ts", "..;/..;/1.ts", "/1.ts",
            "/vod/../1.ts", "/vodka/1.ts", "file:///vod/1.ts", "https://origin.test/vod/1.ts", "//other.test/vod/1.ts",
            "http://origin.test:81/vod/1.ts", "http://origin.test@other.test/vod/1.ts", "1%00.ts", "http://[",
        )),
    ],
)  # fmt: skip
def test_a_uri_resolves_only_below_the_root(uri, in_folder, on_server):
    assert resolve(uri, "a/index.m3u8", "") == in_folder
    assert resolve(uri, "a/index.m3u8", "http://origin.test/vod/") == on_server


WORDS = [
    b"",
    b"0",
    b"-1",
    b"9" * 30,
    b"1e999",
    b"nan",
    b"\n",
    b'"',
    b",",
    b"=",
    b"@",
    b"$",
    b"../",
    b"%",
    b"\xff",
    b"\0",
]


def damaged(data, rng):
    for _ in range(rng.randint(1, 3)):
        tokens = [match.span() for match in re.finditer(rb'[0-9]+|"[^"]*"|[^\n]*\n|.', data[:1500], re.DOTALL)]
        numbers = [match.span() for match in re.finditer(rb'[0-9]+| \w+="[^"]*"', data[:1500])]
        start, end = rng.choice(tokens + numbers or [(0, 0)])
        if rng.random() < 0.4:
            start = rng.randrange(min(len(data), 1500) + 1)
            end = start + rng.randint(0, 4)
        data = data[:start] + rng.choice([*WORDS, data[start:end] * 2]) + data[end:]
    return data


@pytest.mark.parametrize("rounds", [150, pytest.param(2000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("package", PACKAGES)
def test_damage_gives_a_sound_title_or_a_message(package, rounds):
    sound, rng, outcomes = InMemory(PACKAGES[package]()).files, random.Random(rounds), set()
    parsed = [name for name in sound if name.endswith((".m3u8", ".mpd")) or name == "low.mp4"]
    for _ in range(rounds):
        name, began = rng.choice(parsed), time.process_time()
        reading = read_title(top_of(sound), InMemory(sound | {name: damaged(sound[name], rng)}))
        assert time.process_time() - began < 20, "a hang"
        assert bool(reading.problem) != bool(reading.title) and reading.problem.isprintable()
        for video in reading.title.videos if reading.title else ():
            cut = video.segments
            assert video.size > 0 and video.duration > 0
            for index, file in enumerate(cut.files):
                assert 0 <= cut.starts[index] < cut.starts[index] + cut.span(index)[1] - cut.offset(index) <= file.size
        outcomes.add(bool(reading.title))
    assert outcomes == {True, False}
