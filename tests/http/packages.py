"""Small packages of noise, with manifests as packagers write them."""

import struct

from tests.http.wire import noise

SIZES = {"low": (1000, 1200, 500), "high": (4000, 4400, 2100), "audio": (300, 310, 150)}
SECONDS = (4, 4, 2)
INIT = noise(90, "init")


def segment(name, index):
    return noise(SIZES[name][index], f"{name} {index}")


def rendition(name):
    return b"".join(segment(name, index) for index in range(3))


def put(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def playlist(*lines):
    return "\n".join(["#EXTM3U", "#EXT-X-TARGETDURATION:4", *lines, "#EXT-X-ENDLIST", ""])


MASTER = """#EXTM3U
#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="a",NAME="English",DEFAULT=YES,URI="audio/index.m3u8"
#EXT-X-STREAM-INF:BANDWIDTH=9000,CODECS="avc1.4d401f,mp4a.40.2",AUDIO="a"
high/index.m3u8
#EXT-X-STREAM-INF:BANDWIDTH=2400,AUDIO="a"
low/index.m3u8
#EXT-X-STREAM-INF:BANDWIDTH=600,CODECS="mp4a.40.2",AUDIO="a"
audio/index.m3u8
"""


def _separate_files():
    files = {f"{name}/{index + 1}.m4s": segment(name, index) for name in SIZES for index in range(3)}
    return files | {f"{name}/init.mp4": INIT for name in SIZES}


def hls_files():
    lines = [f"#EXTINF:{seconds},\n{index + 1}.m4s" for index, seconds in enumerate(SECONDS)]
    text = playlist('#EXT-X-KEY:METHOD=AES-128,URI="../secret"', '#EXT-X-MAP:URI="init.mp4"', *lines)
    media = {f"{name}/index.m3u8": text for name in SIZES}
    return _separate_files() | media | {"master.m3u8": MASTER, "secret": noise(16)}


def hls_ranges():
    files = {"master.m3u8": MASTER}
    for name, sizes in SIZES.items():
        spans = [f"{sizes[0]}@{len(INIT)}", *sizes[1:]]
        lines = [
            f"#EXTINF:{time},\n#EXT-X-BYTERANGE:{span}\nall.mp4" for time, span in zip(SECONDS, spans, strict=True)
        ]
        files[f"{name}/index.m3u8"] = playlist(f'#EXT-X-MAP:URI="all.mp4",BYTERANGE="{len(INIT)}@0"', *lines)
        files[f"{name}/all.mp4"] = INIT + rendition(name) + b"trailer"
    return files


def mpd(shared="", own=lambda name: ""):
    def group(kind, rates):
        listed = "".join(
            f'<Representation id="{n}" bandwidth="{r}">{own(n)}</Representation>' for n, r in rates.items()
        )
        return f'<AdaptationSet mimeType="{kind}/mp4">{shared}{listed}</AdaptationSet>\n'

    return (
        '<?xml version="1.0" encoding="utf-8"?>\n'
        '<MPD xmlns="urn:mpeg:dash:schema:mpd:2011" type="static" mediaPresentationDuration="PT0H0M10.000S"><Period>\n'
        f"{group('video', {'high': 9000, 'low': 2400})}{group('audio', {'audio': 600})}</Period></MPD>\n"
    )


def _template(timing, inside=""):
    names = 'initialization="$RepresentationID$/init.mp4" media="$RepresentationID$/$Number%01d$.m4s"'
    return f'<SegmentTemplate timescale="10" {names} {timing}>{inside}</SegmentTemplate>'


def dash_template():
    return _separate_files() | {"film.mpd": mpd(_template('duration="40"'))}


def dash_timeline():
    timeline = '<SegmentTimeline><S t="0" d="40" r="-1"/><S t="80" d="20"/></SegmentTimeline>'
    files = {f"{name}/{40 * index}.m4s": segment(name, index) for name in SIZES for index in range(3)}
    files |= {f"{name}/init.mp4": INIT for name in SIZES}
    return files | {"film.mpd": mpd(_template("", timeline).replace("Number%01d", "Time"))}


def dash_one_file():
    def sidx(name):
        entries = b"".join(struct.pack("!III", *pair, 0) for pair in zip(SIZES[name], SECONDS, strict=True))
        return struct.pack("!I4s4xIIIIHH", 32 + len(entries), b"sidx", 1, 1, 0, 0, 0, 3) + entries

    base = '<BaseURL>%s.mp4</BaseURL><SegmentBase indexRange="90-157"><Initialization range="0-89"/></SegmentBase>'
    return {f"{name}.mp4": INIT + sidx(name) + rendition(name) for name in SIZES} | {"film.mpd": mpd(own=base.__mod__)}


PACKAGES = {make.__name__: make for make in (hls_files, hls_ranges, dash_template, dash_timeline, dash_one_file)}


def top_of(files):
    return "master.m3u8" if "master.m3u8" in files else "film.mpd"
