"""Works out the few long requests that stand for all those of one view.

Time is cut into strides, counted from the viewer's arrival, and what a player would fetch during a stride is asked for
at its middle. So no byte is early or late on average, and viewers of one video keep their order.

Under a slice policy, a run of slices is fetched whole or not at all: whole if the player would have fetched one byte
of it, which is chosen at random for each view. The run is then as popular as its slices are on average.
"""

import itertools
import math
import zlib
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from vodring.model.catalog import Title, Video
from vodring.model.piece import Span
from vodring.model.segments import Segments
from vodring.model.slicing import Slicing
from vodring_loadgen.players.adaptive import largest_buffer, segments_of, usual_segment
from vodring_loadgen.players.strider import Stride
from vodring_loadgen.workload.visit import LoggedRequest, Visit

GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples spread evenly between 0 and 1


class _Part(NamedTuple):
    """What a player fetches between two seeks, in bytes of a plain video or in seconds of a title."""

    start: float
    end: float
    due: float  # when the player would ask for `start` if its buffer were full already; so perhaps before `began`
    began: float  # seconds after the arrival
    pace: float  # bytes or seconds fetched a second

    def time_of(self, position: float) -> float:
        return max(self.began, self.due + (position - self.start) / self.pace)


@dataclass(frozen=True, slots=True)
class StridePlanner:
    stride: float  # seconds
    buffer: float  # the players', in seconds
    block: int
    slicing: Slicing | None

    def plain(self, visit: Visit, luck: float) -> list[Stride]:
        """`luck`, from 0 to 1, is this view's random number."""
        video, strides = visit.video, list[Stride]()
        if self.slicing:
            for stride in self._plain_runs(visit, luck):
                _add(strides, stride)
            return strides
        for part in self._plain_parts(visit):
            start = int(part.start)
            for time, position in self._cells(part):
                end = int(min(part.end, position + -position % self.block))
                _add(strides, (time, video, start, end))
                start = end
        return strides

    def fetched(self, visit: Visit) -> list[Span]:
        """What an exact player of a plain video fetches between its seeks."""
        return [(int(part.start), int(part.end)) for part in self._plain_parts(visit)]

    def title(self, visit: Visit, luck: float, rungs: Sequence[int]) -> list[Stride]:
        """`rungs` has the rendition of each segment that another viewer of the same kind fetched."""
        assert visit.title
        title, strides, done = visit.title, list[Stride](), 0
        segment = usual_segment(title)
        for part in self._title_parts(visit, title, segment):
            count = math.ceil((part.end - part.start) / segment)
            chosen = _continued(rungs, done, count, len(title.renditions) - 1)
            done += count
            spans = self._title_runs if self.slicing else self._title_cells
            for stride in sorted(spans(title, part, chosen, luck), key=lambda stride: stride[0]):
                _add(strides, stride)
        return strides

    def logged(self, requests: Sequence[LoggedRequest], luck: float) -> list[Stride]:
        """Bytes that the log has twice are fetched twice."""
        cells: defaultdict[tuple[int, Video], list[Stride]] = defaultdict(list)
        runs: dict[Video, tuple[list[Span], list[float]]] = {}
        last = requests[-1].after
        for after, video, start, end in requests:
            cell = round(after / self.stride)
            time = cell * self.stride
            if cell and last < time + self.stride / 2:
                time = (time - self.stride / 2 + last) / 2
            if not self.slicing:
                _add(cells[cell, video], (time, video, start, end))
                continue
            if video not in runs:
                pairs = list(self._runs(video, luck))
                runs[video] = [span for span, _ in pairs], [point for _, point in pairs]
            spans, points = runs[video]
            for span in spans[bisect_right(points, start - 1) : bisect_right(points, end - 1)]:
                _add(cells[cell, video], (time, video, *span))
        return list(itertools.chain.from_iterable(cells.values()))

    def _plain_parts(self, visit: Visit) -> Iterator[_Part]:
        video, block, began = visit.video, self.block, 0.0
        rate = video.byte_rate
        half = self.buffer * rate / 2
        for start, stop in visit.parts:
            if half >= video.size:
                yield _Part(start, video.size, began, began, math.inf)
            else:
                first, later = plain_requests(video, self.buffer, block)
                end = start + first + later * max(0, math.ceil((stop - start - first + half) / later))
                yield _Part(start, min(end, video.size), began - 0.75 * self.buffer, began, rate)
            began += (stop - start) / rate

    def _plain_runs(self, visit: Visit, luck: float) -> list[Stride]:
        """A miss fetches whole slices, but a player does not read the first and the last of them whole.

        So runs are chosen by the slices touched, and as many bytes as would stay unread are left off the runs' ends.
        """
        assert self.slicing
        video, widen, runs, unread = visit.video, self.slicing.widen, list[Stride](), 0
        for part in self._plain_parts(visit):
            first, last = widen(video, int(part.start), int(part.end))
            unread += last - first - int(part.end - part.start)
            for (start, end), point in self._runs(video, luck):
                if first <= point < last:
                    runs.append((self._time(part, point), video, start, end))
        for place in reversed(range(len(runs))):
            if not unread:
                break
            time, _, start, end = runs[place]
            least = min(end, max(widen(video, end - 1, end)[0] + 1, start + self.block))  # still in its last slice
            runs[place] = time, video, start, max(least, end - unread)
            unread -= end - runs[place][3]
        return runs

    def _title_parts(self, visit: Visit, title: Title, segment: float) -> Iterator[_Part]:
        """A player asks for a segment whenever its buffer has room for one."""
        buffer = largest_buffer(self.buffer, segment)
        seconds, began = title.duration / visit.video.size, 0.0
        for first, last in visit.parts:
            start, stop = first * seconds // segment * segment, last * seconds
            end = min(title.duration, math.ceil((stop + buffer - segment) / segment) * segment)
            yield _Part(start, end, began - buffer + segment / 2, began, 1.0)
            began += (last - first) * seconds

    def _cells(self, part: _Part) -> Iterator[tuple[float, float]]:
        """For each stride of a part, its time and the position up to which it fetches."""
        position, cell = part.start, 0
        while position < part.end:
            end = min(part.end, part.start + (part.began - part.due + (cell + 0.5) * self.stride) * part.pace)
            yield part.time_of((position + end) / 2) if cell else part.began, end
            position, cell = end, cell + 1

    def _time(self, part: _Part, position: float) -> float:
        time = part.began + round((part.time_of(position) - part.began) / self.stride) * self.stride
        return min(time, part.time_of(part.end))

    def _runs(self, video: Video, luck: float) -> Iterator[tuple[Span, float]]:
        """Each run of slices, with the byte that decides whether it is fetched."""
        assert self.slicing
        for start, end in itertools.pairwise(self.slicing.run_cuts(video)):
            yield (start, end), start and start + int(luck * (end - start))

    def _title_runs(self, title: Title, part: _Part, rungs: Sequence[int], luck: float) -> Iterator[Stride]:
        tracks = [(rung, title.renditions[rung]) for rung in sorted(set(rungs))]
        for rung, video in (*tracks, *((-1, audio) for audio in _usual_audio(title, rungs))):
            cuts = segments_of(video)
            for number, ((start, end), point) in enumerate(self._runs(video, luck)):
                if part.start <= (position := _middle(cuts, int(point))) < part.end:
                    # Viewers who choose alike must fetch the same runs, so one segment decides for all of them.
                    deciding = _middle(cuts, start + int(_fixed_luck(title.id, number) * (end - start)) * bool(start))
                    place = int((deciding - part.start) / (part.end - part.start) * len(rungs))
                    if rung in (-1, rungs[min(max(place, 0), len(rungs) - 1)]):
                        yield self._time(part, position), video, start, end

    def _title_cells(self, title: Title, part: _Part, rungs: Sequence[int], luck: float) -> Iterator[Stride]:
        """Within a stride, each rendition's segments are put together, and the whole is turned by a random amount."""
        each, first = (part.end - part.start) / len(rungs), 0

        def stride(time: float, video: Video, start: int, stop: int) -> Stride:
            cuts = segments_of(video)
            places = (part.start + (place + 0.5) * each for place in (start, stop - 1))
            low, high = map(cuts.index_at_time, places)
            return time, video, cuts.offset(low), cuts.offset(high + 1)

        for time, position in self._cells(part):
            stop = min(len(rungs), round((position - part.start) / each))
            if not first < stop:
                continue
            for audio in _usual_audio(title, rungs[first:stop]):
                yield stride(time, audio, first, stop)
            if not first:
                yield stride(time, title.renditions[rungs[0]], 0, 1)
                first = 1
            counts, length = Counter(rungs[first:stop]), stop - first
            place = int(luck * length) if len(counts) > 1 else 0
            for rung, count in counts.items():
                yield stride(time, title.renditions[rung], first + place, first + min(length, place + count))
                if place + count > length:
                    yield stride(time, title.renditions[rung], first, first + place + count - length)
                place = (place + count) % length
            first = stop


def plain_requests(video: Video, buffer: float, block: int) -> tuple[int, int]:
    """In whole blocks, a player asks for a full buffer, then for half of one whenever only half is left. Bytes."""
    full = buffer * video.byte_rate
    first, later = (max(1, math.ceil(min(wanted, video.size) / block)) * block for wanted in (full, full / 2))
    return first, later


def _add(strides: list[Stride], new: Stride) -> None:
    time, video, start, end = new
    if strides and (last := strides[-1])[3] == start and last[0] == time and last[1] is video:
        strides[-1] = time, video, last[2], end
    elif start < end:
        strides.append(new)


def _middle(cuts: Segments, offset: int) -> float:
    """The time of the segment that has this byte."""
    index = cuts.index_at(offset)
    return cuts.time(index) + cuts.duration(index) / 2


def _fixed_luck(name: str, number: int) -> float:
    """From 0 to 1, and the same for every viewer."""
    return (zlib.crc32(name.encode(errors="replace")) / 2**32 + number * GOLDEN) % 1


def _continued(rungs: Sequence[int], first: int, count: int, highest: int) -> list[int]:
    """`count` of them from `first` on. Where they run out, their later half is repeated."""
    chosen, later = list(rungs[first : first + count]), rungs[len(rungs) // 2 :] or [0]
    if len(chosen) < count:
        chosen += itertools.islice(itertools.cycle(later), count - len(chosen))
    return chosen if max(chosen, default=0) <= highest else [min(rung, highest) for rung in chosen]


def _usual_audio(title: Title, rungs: Sequence[int]) -> list[Video]:
    """The track, if any, that goes with the commonest of these renditions."""
    audio = title.audio_for(Counter(rungs).most_common(1)[0][0]) if title.audio and rungs else None
    return [audio] if audio else []
