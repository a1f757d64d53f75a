"""The segments of one DASH representation: from a template, a timeline, a list, or the index in a single file."""

import math
import re
from xml.etree.ElementTree import Element

from vodring.live.content.manifests.indexes import read_index
from vodring.live.content.manifests.outline import Listed, ManifestError, Reader, Track, joined, missing, shown
from vodring.live.content.urls import Document
from vodring.model.piece import Span

_FIELD = re.compile(r"\$(?:(RepresentationID|Number|Time|Bandwidth)(?:%0([0-9]{1,2})d)?)?\$")
_RANGE = re.compile(r"\s*([0-9]{1,18})-([0-9]{1,18})\s*")
_WHOLE = re.compile(r"\s*[-+]?[0-9]{1,20}\s*")
_WAYS = ("SegmentTemplate", "SegmentList", "SegmentBase")
_LONGEST_URI = 4096  # characters
_ROUNDING = 0.25  # seconds by which the tracks of a period may differ from its declared length
_HEAD = 2**20  # bytes in which to look for an index whose place is not given


class Representation:
    def __init__(
        self, reader: Reader, manifest: str, levels: tuple[Element, ...], base: str, length: float | None
    ) -> None:
        """`levels` are the representation and the elements that it inherits from. `length` is its period's."""
        self._reader = reader
        self._manifest = manifest
        self._element = levels[0]
        self._base = base
        self._length = length
        self._way = next((way for level in levels for way in _WAYS if level.find(way) is not None), "SegmentBase")
        self._layers = [found for level in levels if (found := level.find(self._way)) is not None]
        self._attributes = {name: value for layer in reversed(self._layers) for name, value in layer.items()}
        self._bandwidth = self._whole(self._element.attrib, "bandwidth", 0)

    def track(self, audio: bool) -> Track:
        track = Track(self._manifest, audio, self._bandwidth / 8)
        init = next(iter(self._children("Initialization")), None)
        if "initialization" in self._attributes:
            track.needed[Document(self._path(self._filled(self._attributes["initialization"], 0, 0)))] = None
        elif init is not None:
            track.needed[Document(self._path(init.get("sourceURL", "")), self._span(init.get("range")))] = None
        track.documents |= track.needed
        if self._way == "SegmentBase":
            track.segments = self._indexed(track)
        else:
            track.segments = self._templated() if self._way == "SegmentTemplate" else self._listed()
        return track

    def _templated(self) -> list[Listed]:
        if "media" not in self._attributes:
            raise self._error("its SegmentTemplate has no media attribute")
        media, first = self._attributes["media"], self._whole(self._attributes, "startNumber", 1)
        count = self._whole(self._attributes, "endNumber", 0) - first + 1 if "endNumber" in self._attributes else None
        times = self._times(count)
        segments = [
            Listed(self._path(self._filled(media, number, time)), None, seconds)
            for number, (time, seconds) in enumerate(times, first)
        ]
        if len(segments) > 1 and segments[0].path == segments[1].path:
            raise self._error("its media template has neither $Number$ nor $Time$")
        # The declared length is rounded, and is that of the longest track.
        if len(segments) > 1 and not self._children("SegmentTimeline") and times[-1][1] < times[0][1] / 2:
            segments[-1] = segments[-1]._replace(optional=True)
        return self._in_period(segments, self._in_seconds(times))

    def _listed(self) -> list[Listed]:
        entries = self._children("SegmentURL")
        times = self._times(len(entries))
        if len(times) < len(entries):
            raise self._error("its SegmentList has more segments than its timeline")
        segments = [
            Listed(self._path(entry.get("media", "")), self._span(entry.get("mediaRange")), seconds)
            for entry, (_, seconds) in zip(entries, times, strict=False)
        ]
        return self._in_period(segments, self._in_seconds(times))

    def _indexed(self, track: Track) -> list[Listed]:
        path, span = self._path(""), self._span(self._attributes.get("indexRange"))
        file = self._reader.files.measure([path])[path]
        if file is None:
            self._reader.versions[path] = None
            raise missing(path, self._manifest)

        def load(start: int, end: int) -> bytes:
            end = min(end, file.size)
            return self._reader.load(path, self._manifest, (start, end)) if start < end else b""

        try:
            index = read_index(load, span or (0, _HEAD), file.size, self._length)
        except ValueError as error:
            raise ManifestError(path, str(error)) from None
        if index is None and span:
            raise ManifestError(path, f"there is no index at the indexRange that {shown(self._manifest)} gives")
        if span:
            track.documents[Document(path, span)] = None
        self._reader.count(len(index) if index else 1, 0, self._manifest)
        if index is None:
            return [Listed(path, None, self._period())]
        segments = [Listed(path, extent, seconds) for extent, _, seconds in index]
        return self._in_period(segments, [start for _, start, _ in index])

    def _in_period(self, segments: list[Listed], starts: list[float]) -> list[Listed]:
        """A period may show only a part of its media, as when one file is split around adverts."""
        if not self._length or not 0 < self._length < sum(segment.duration for segment in segments) - _ROUNDING:
            return segments
        opens = max(starts[0], self._whole(self._attributes, "presentationTimeOffset", 0) / self._scale())
        closes, shown_parts = opens + self._length, []
        for segment, start in zip(segments, starts, strict=False):
            seconds = min(closes, start + segment.duration) - max(opens, start)
            if seconds > min(_ROUNDING, segment.duration / 2, self._length / 2):
                is_cut = seconds < segment.duration - _ROUNDING
                shown_parts.append(segment._replace(duration=seconds) if is_cut else segment)
        if not shown_parts:
            raise self._error("its presentationTimeOffset is past its last segment")
        return shown_parts

    def _in_seconds(self, times: list[tuple[int, float]]) -> list[float]:
        scale = self._scale()
        return [start / scale for start, _ in times]

    def _scale(self) -> int:
        if (scale := self._whole(self._attributes, "timescale", 1)) <= 0:
            raise self._error("its timescale is not above zero")
        return scale

    def _times(self, count: int | None) -> list[tuple[int, float]]:
        """For each segment: its start in the manifest's ticks, and its duration in seconds."""
        scale, offset = self._scale(), self._whole(self._attributes, "presentationTimeOffset", 0)
        if timelines := self._children("SegmentTimeline"):
            return self._timeline(timelines[0].findall("S"), scale, offset)
        ticks = self._whole(self._attributes, "duration", 0)
        if ticks <= 0 and count == 1:
            return [(offset, self._period())]
        if ticks <= 0:
            raise self._error("it has neither a segment duration nor a SegmentTimeline")
        each = ticks / scale
        count = max(0, math.ceil(self._period() / each - 1e-6) if count is None else count)
        self._reader.count(count, 0, self._manifest)
        times = [(offset + index * ticks, each) for index in range(count)]
        if times and self._length and 0 < (last := self._length - (count - 1) * each) < each:
            times[-1] = (times[-1][0], last)
        return times

    def _timeline(self, entries: list[Element], scale: int, offset: int) -> list[tuple[int, float]]:
        times: list[tuple[int, float]] = []
        time = 0
        for entry, following in zip(entries, [*entries[1:], None], strict=False):
            time, ticks = self._whole(entry.attrib, "t", time), self._whole(entry.attrib, "d", 0)
            if ticks <= 0:
                raise self._error("an S element of its timeline has no duration")
            count = self._whole(entry.attrib, "r", 0) + 1
            if count <= 0:  # it repeats until the next entry, or until the period ends
                end = offset + self._period() * scale if following is None else self._whole(following.attrib, "t", 0)
                count = max(0, math.ceil((end - time) / ticks - 1e-6))
            self._reader.count(count, len(times), self._manifest)
            times += [(time + index * ticks, ticks / scale) for index in range(count)]
            time += count * ticks
        return times

    def _period(self) -> float:
        if self._length is None:
            raise self._error("its length is not given; the MPD needs mediaPresentationDuration")
        return self._length

    def _filled(self, template: str, number: int, time: int) -> str:
        values = {"Number": number, "Time": time, "Bandwidth": self._bandwidth}

        def value(field: re.Match[str]) -> str:
            if field[1] == "RepresentationID":
                return self._element.get("id", "")[:_LONGEST_URI]
            return str(values[field[1]]).zfill(int(field[2] or 0)) if field[1] else "$"

        if len(template) > _LONGEST_URI:
            raise self._error(f"its template is longer than {_LONGEST_URI:,} characters")
        return _FIELD.sub(value, template)

    def _path(self, uri: str) -> str:
        path = self._reader.path(joined(self._base, uri), self._manifest)
        if path == self._manifest:
            raise self._error("it names no file for its segments")
        return path

    def _children(self, tag: str) -> list[Element]:
        """From the nearest level that has any."""
        return next((found for layer in self._layers if (found := layer.findall(tag))), [])

    def _span(self, text: str | None) -> Span | None:
        if text is None:
            return None
        if (match := _RANGE.fullmatch(text)) is None or int(match[1]) > int(match[2]):
            raise self._error(f'"{shown(text)}" is not a byte range like "0-999"')
        return int(match[1]), int(match[2]) + 1

    def _whole(self, attributes: dict[str, str], name: str, default: int) -> int:
        if name in attributes and not _WHOLE.fullmatch(attributes[name]):
            raise self._error(f'{name}="{shown(attributes[name])}" is not a whole number')
        return int(attributes.get(name, default))

    def _error(self, problem: str) -> ManifestError:
        return ManifestError(self._manifest, f'representation "{shown(self._element.get("id", ""))}": {problem}')
