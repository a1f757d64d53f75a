"""HLS playlists (RFC 8216): a master playlist with its media playlists, or a media playlist alone."""

import re
from contextlib import suppress
from typing import Any

import m3u8  # type: ignore[import-untyped]

from vodring.live.content.manifests.outline import (
    LONGEST_MANIFEST,
    MOST_TRACKS,
    Listed,
    ManifestError,
    Reader,
    Track,
    shown,
)
from vodring.live.content.urls import Document
from vodring.model.piece import Span

_RANGE = re.compile(r"\s*([0-9]{1,18})(?:@([0-9]{1,18}))?\s*")
_AUDIO_CODECS = ("mp4a", "ac-3", "ec-3", "ac-4", "opus", "flac", "alac", "mp3", "dts", "mha", "mhm")
# The library reads many more tags, and fails on forms of them that players accept.
_TAGS = ("#EXTINF:", "#EXT-X-BYTERANGE:", "#EXT-X-MAP:", "#EXT-X-KEY:", "#EXT-X-SESSION-KEY:", "#EXT-X-GAP",
         "#EXT-X-ENDLIST", "#EXT-X-STREAM-INF:", "#EXT-X-I-FRAME-STREAM-INF:", "#EXT-X-MEDIA:",
         "#EXT-X-DEFINE:")  # fmt: skip
_KEY_URI = re.compile(r'#EXT-X-(?:SESSION-)?KEY:(?:.*?,)?\s*URI="([^"]*)"')
_QUOTED = re.compile(r'(NAME|VALUE)="([^"]*)"')
_VARIABLE = re.compile(r"\{\$([\w-]{1,64})\}", re.ASCII)
_LONGEST_LINE = 2**14  # characters

_Playlist = dict[str, Any]


def read_hls(reader: Reader, path: str) -> list[Track]:
    variables: dict[str, str] = {}
    top = _parse(reader, path, path, variables)
    if not top["playlists"]:
        return [_media(reader, path, top, Track(path, False, None))]
    if len(top["playlists"]) + len(top["media"]) + len(top["iframe_playlists"]) > 8 * MOST_TRACKS:
        raise ManifestError(path, f"it lists too many playlists; the limit is {MOST_TRACKS}")
    named = [entry for entry in (*top["playlists"], *top["media"], *top["iframe_playlists"]) if entry.get("uri")]
    # All are noted first, so that none passes for a title of its own if one turns out broken.
    children = {reader.side_path(entry["uri"], path) for entry in named}
    if len(children) > MOST_TRACKS:
        raise ManifestError(path, f"it lists too many playlists; the limit is {MOST_TRACKS}")
    tracks = _tracks(reader, path, top)
    for child in sorted(filter(None, children - tracks.keys())):  # subtitles, other angles and trick play
        with suppress(ManifestError):
            _media(reader, child, _parse(reader, child, path, dict(variables)), Track(child, False, None))
    for child, track in tracks.items():
        track.documents[Document(child)] = None
        _media(reader, child, _parse(reader, child, path, dict(variables)), track)
    return list(tracks.values())


def _tracks(reader: Reader, path: str, master: _Playlist) -> dict[str, Track]:
    """By playlist. The default audio comes before any other."""
    tracks: dict[str, Track] = {}
    sound = [entry for entry in master["media"] if entry.get("type") == "AUDIO" and entry.get("uri")]
    for entry in sorted(sound, key=lambda entry: entry.get("default") != "YES"):
        child = reader.path(entry["uri"], path)
        tracks.setdefault(child, Track(child, True, None))
    for entry in master["playlists"]:
        child, about = reader.path(entry["uri"], path), entry["stream_info"]
        codecs = [codec.strip().lower() for codec in about.get("codecs", "").split(",")]
        if child not in tracks and not all(codec.startswith(_AUDIO_CODECS) for codec in codecs):
            tracks[child] = Track(child, False, about.get("bandwidth", 0) / 8)
            tracks[child].sound = _sound(reader, path, master, about.get("audio"))
    # Sound alone is the ladder of a title without pictures. Beside pictures it is a fallback that nobody is sent to.
    if all(track.audio for track in tracks.values()):
        for entry in master["playlists"]:
            child = reader.path(entry["uri"], path)
            tracks[child] = Track(child, False, entry["stream_info"].get("bandwidth", 0) / 8)
    return tracks


def _sound(reader: Reader, path: str, master: _Playlist, group: str | None) -> str:
    """The playlist of the group's default audio. Empty if there is none, as the variant then carries its own sound."""
    members = [entry for entry in master["media"] if entry.get("type") == "AUDIO" and entry.get("group_id") == group]
    default: dict[str, str] = min(members, key=lambda entry: entry.get("default") != "YES", default={})
    return reader.path(default["uri"], path) if default.get("uri") else ""


def _with_variables(lines: list[str], variables: dict[str, str], path: str) -> list[str]:
    """Adds the values of #EXT-X-DEFINE to `variables`, where a master playlist's are already."""
    for line in lines:
        if line.startswith("#EXT-X-DEFINE:") and {"NAME", "VALUE"} <= (found := dict(_QUOTED.findall(line))).keys():
            variables[found["NAME"]] = found["VALUE"]

    room = LONGEST_MANIFEST

    def value(reference: re.Match[str]) -> str:
        nonlocal room
        if reference[1] not in variables:
            raise ManifestError(path, f"no #EXT-X-DEFINE gives {reference[0]} a VALUE")
        if (room := room - len(variables[reference[1]])) < 0:
            raise ManifestError(path, f"its variables may stand for {LONGEST_MANIFEST // 2**20} MiB at most")
        return variables[reference[1]]

    return [_VARIABLE.sub(value, line) for line in lines if not line.startswith("#EXT-X-DEFINE:")]


def _parse(reader: Reader, path: str, named_by: str, variables: dict[str, str]) -> _Playlist:
    lines = [line.strip() for line in re.split("[\r\n]+", reader.text(path, named_by).strip().rstrip("\x1a"))]
    if not lines[0].startswith("#EXTM3U"):
        raise ManifestError(path, "it does not start with #EXTM3U, so it is not an HLS playlist")
    lines = [line for line in lines if line.startswith(_TAGS) or (line and line[0] != "#")]
    if any(line.startswith("#EXT-X-DEFINE:") for line in lines):
        lines = _with_variables(lines, variables, path)
    if any(len(line) > _LONGEST_LINE for line in lines):
        raise ManifestError(path, f"a line may have {_LONGEST_LINE:,} characters at most")
    reader.count(sum(line.startswith("#EXTINF") for line in lines), 0, path)
    # The library takes time by the square of the number of keys, so they are read here.
    is_key = ("#EXT-X-KEY", "#EXT-X-SESSION-KEY")
    keys = [
        reader.side_path(key[1], path) for line in lines if line.startswith(is_key) and (key := _KEY_URI.match(line))
    ]
    try:
        playlist: _Playlist = m3u8.parse("\n".join(line for line in lines if not line.startswith(is_key)))
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError) as error:
        raise ManifestError(path, f"a tag is malformed ({shown(str(error))})") from None
    listed = [entry.get("uri") for entry in (*playlist["segments"], *playlist["playlists"])]
    announced = sum(line.startswith(("#EXTINF", "#EXT-X-STREAM-INF")) for line in lines)
    if not all(listed) or not announced == len(listed) == sum(line[0] != "#" for line in lines):
        raise ManifestError(path, "every URI needs one #EXTINF or #EXT-X-STREAM-INF before it, and each of those a URI")
    return playlist | {"keys": list(filter(None, keys))}


def _media(reader: Reader, path: str, playlist: _Playlist, track: Track) -> Track:
    if playlist["playlists"]:
        raise ManifestError(path, "a master playlist names it, but it is a master playlist too")
    track.documents |= dict.fromkeys(map(Document, playlist["keys"][:1]))
    before: Listed | None = None
    for entry in playlist["segments"]:
        if init := entry.get("init_section"):
            document = Document(reader.path(init.get("uri", ""), path), _span(init.get("byterange"), 0, path))
            track.documents[document] = track.needed[document] = None
        file = reader.path(entry["uri"], path)
        follows = before.span[1] if before and before.span and before.path == file else None
        before = Listed(file, _span(entry.get("byterange"), follows, path), entry.get("duration", 0.0))
        if not entry.get("gap_tag"):
            track.segments.append(before)
    if not playlist["is_endlist"]:
        raise ManifestError(path, "it has no #EXT-X-ENDLIST, so it is a live playlist or was cut short")
    return track


def _span(text: str | None, follows: int | None, path: str) -> Span | None:
    """From "length@offset". Without an offset it starts at `follows`."""
    if text is None:
        return None
    match = _RANGE.fullmatch(text)
    start = int(match[2]) if match and match[2] else follows
    if match is None or start is None:
        raise ManifestError(path, f'the byte range "{shown(text)}" needs a length and an offset, like "1000@0"')
    return start, start + int(match[1])
