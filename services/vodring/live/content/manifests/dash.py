"""DASH manifests (ISO/IEC 23009-1): periods, adaptation sets and representations. Periods are joined end to end."""

import re
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from xml.etree.ElementTree import Element, ParseError

from defusedxml import ElementTree

from vodring.live.content.manifests.dash_segments import Representation
from vodring.live.content.manifests.outline import MOST_TRACKS, ManifestError, Reader, Track, joined, shown

_NUMBER = r"([0-9]{1,12}(?:\.[0-9]{1,20})?)"
_DURATION = re.compile(rf"P(?:0+Y)?(?:0+M)?(?:{_NUMBER}D)?(?:T(?:{_NUMBER}H)?(?:{_NUMBER}M)?(?:{_NUMBER}S)?)?")
_MOST_PERIODS = 256


def read_dash(reader: Reader, path: str) -> list[Track]:
    root = _parse(reader, path)
    periods = root.findall("Period")
    if not 1 <= len(periods) <= _MOST_PERIODS:
        raise ManifestError(path, f"it must have between 1 and {_MOST_PERIODS} periods, not {len(periods)}")
    lengths = _lengths(root, periods, path)
    shown_periods = [(period, length) for period, length in zip(periods, lengths, strict=True) if length != 0]
    by_period = [_tracks(reader, path, root, *pair) for pair in shown_periods]
    tracks: list[Track] = []
    for audio in (False, True):
        ladders = [ladder for found in by_period if (ladder := [track for track in found if track.audio == audio])]
        tracks += _end_to_end(ladders if audio else [sorted(ladder, key=_rate) for ladder in ladders])
    return tracks


def _parse(reader: Reader, path: str) -> Element:
    data = reader.load(path, path)
    try:
        # An editor that saves as UTF-16 leaves the declared encoding as it was. For text, the parser ignores that.
        source = data.decode("utf-16") if data.startswith((BOM_UTF16_LE, BOM_UTF16_BE)) else data
        root: Element = ElementTree.fromstring(source.lstrip(), forbid_dtd=True)
    except (ParseError, ValueError, LookupError) as error:
        raise ManifestError(path, f"it is not plain, well-formed XML ({shown(str(error))})") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag != "MPD":
        raise ManifestError(path, "it has no MPD element, so it is not a DASH manifest")
    if root.get("type") == "dynamic":
        raise ManifestError(path, 'it is a live manifest (type="dynamic"), and only video on demand is read')
    return root


def _rate(track: Track) -> float:
    return track.byte_rate or 0.0


def _seconds(element: Element, name: str, path: str) -> float | None:
    text = element.get(name)
    if text is None:
        return None
    match = _DURATION.fullmatch(text.strip())
    if match is None:
        raise ManifestError(path, f'{name}="{shown(text)}" is not a duration like "PT1H2M3.5S"')
    return sum(float(count or 0) * unit for count, unit in zip(match.groups(), (86400, 3600, 60, 1), strict=True))


def _lengths(root: Element, periods: list[Element], path: str) -> list[float | None]:
    """Of each period, in seconds, where the manifest says."""
    starts = [_seconds(period, "start", path) for period in periods]
    starts.append(_seconds(root, "mediaPresentationDuration", path))
    lengths: list[float | None] = []
    reached = 0.0
    for period, declared, end in zip(periods, starts, starts[1:], strict=False):
        start, length = reached if declared is None else declared, _seconds(period, "duration", path)
        lengths.append(end - start if length is None and end is not None else length)
        reached = start + (lengths[-1] or 0.0)
    return lengths


def _kind(group: Element, element: Element) -> str:
    """Video, audio, or something else for subtitles, thumbnails and trick play."""
    if any("trickmode" in mark.get("schemeIdUri", "") for mark in group.findall("EssentialProperty")):
        return "trick"
    media_type = element.get("mimeType") or group.get("mimeType") or "video"
    return group.get("contentType") or media_type.partition("/")[0]


def _tracks(reader: Reader, path: str, root: Element, period: Element, length: float | None) -> list[Track]:
    groups = period.findall("AdaptationSet")
    pairs = [(group, element) for group in groups for element in group.findall("Representation")]
    if not 1 <= len(pairs) <= MOST_TRACKS:
        raise ManifestError(path, f"a period must have between 1 and {MOST_TRACKS} representations, not {len(pairs)}")
    tracks = []
    for group, element in pairs:
        base, kind = "", _kind(group, element)
        for level in (root, period, group, element):
            base = joined(base, level.findtext("BaseURL") or "")
        representation = Representation(reader, path, (element, group, period), base, length)
        try:
            track = representation.track(audio=kind == "audio")
        except ManifestError:
            if kind in ("video", "audio"):
                raise
        else:  # reading the others has noted their files as the title's
            tracks += [track] if kind in ("video", "audio") else []
    return tracks


def _end_to_end(ladders: list[list[Track]]) -> list[Track]:
    """One track for each rung. A period with fewer rungs than another lends its highest to those above."""
    whole = []
    longest = max(ladders, key=lambda ladder: (len(ladder), len(ladder[0].segments)), default=[])
    for rung, model in enumerate(longest):
        track = Track(model.manifest, model.audio, model.byte_rate)
        for part in (ladder[min(rung, len(ladder) - 1)] for ladder in ladders):
            track.segments += part.segments
            track.documents |= part.documents
            track.needed |= part.needed
        whole.append(track)
    return whole
