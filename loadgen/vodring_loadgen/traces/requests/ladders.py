"""Titles made of the renditions and segments that a log's viewers fetched."""

import itertools
import statistics
from collections import defaultdict

import numpy as np

from vodring.model.catalog import Title, Video
from vodring.model.segments import ListedSegments
from vodring.scenario import Scenario
from vodring.scenario.catalog import CatalogSettings
from vodring.scenario.units import write_duration
from vodring_loadgen.traces.repairs import Repairs
from vodring_loadgen.traces.requests.log import Requests
from vodring_loadgen.traces.requests.media import Media, Track
from vodring_loadgen.traces.rows import Ints

_STEP = 2**18  # requests worked on at once
_RICHEST_SOUND = 50_000  # bytes a second
_PACED = 5000  # views from which a segment's duration is estimated


def segment_duration(requests: Requests, firsts: Ints, media: Media, scenario: Scenario, repairs: Repairs) -> float:
    """Once its buffer is full, a player fetches one segment in the time that it takes to play one."""
    settings = scenario.catalog
    if scenario.workload.segment_duration or settings.segment != CatalogSettings().segment:
        return scenario.workload.segment_duration or settings.segment
    if listed := next((track.listed for track in media.tracks if track.listed), None):
        cut = listed.renditions[0].segments
        return cut.duration(0) if cut else settings.segment
    stops, paces = np.append(firsts[1:], len(requests.lines)), []
    long = np.flatnonzero((stops - firsts > 1) & (media.tracks_of[requests.targets[firsts]] >= 0))
    for view in long[:: len(long) // _PACED + 1].tolist():
        some = slice(firsts[view], min(stops[view], firsts[view] + 200))
        objects = requests.targets[some]
        starts = np.zeros(len(objects)) if requests.starts is None else np.nan_to_num(requests.starts[some])
        by_track: dict[int, dict[float, float]] = defaultdict(dict)  # when each segment was first asked for
        for number, start, time in zip(objects.tolist(), starts.tolist(), requests.times[some].tolist(), strict=True):
            track = int(media.tracks_of[number])
            alone = media.sizes[number] == media.tracks[track].offsets[-1]
            by_track[track].setdefault(start if alone else number, time)
        times = list(max(by_track.values(), key=len).values())
        if len(later := times[(len(times) - 1) // 2 :]) > 1:
            paces += [(later[-1] - later[0]) / (len(later) - 1)] * min(len(later), 20)
    pace = round(2 * statistics.median(paces)) / 2 if paces else 0.0
    duration, how = (pace, "from the pace of the requests") if 1 <= pace <= 15 else (settings.segment, "by default")
    what = f"segments were taken to last {write_duration(duration)}, {how}, which decides bit rates and rebuffering"
    repairs.guess(what, "segment_duration", "set workload.segment_duration to their true length")
    return duration


def find_sound(requests: Requests, firsts: Ints, media: Media, duration: float) -> None:
    """Marks the tracks of sound that no name gave away: a thin one whose segments are fetched beside another's."""
    count = len(media.tracks)
    asked, beside = np.zeros(count), np.zeros(count)
    for first in range(0, len(requests.targets), _STEP):
        rows = first + np.flatnonzero(media.tracks_of[requests.targets[first : first + _STEP]] >= 0)
        objects, views = requests.targets[rows], np.searchsorted(firsts, rows.astype(firsts.dtype), "right")
        order = np.lexsort((media.sizes[objects], media.order[objects], views))
        tracks, numbers = media.tracks_of[objects[order]], media.order[objects[order]]
        paired = (np.diff(views[order]) == 0) & (np.diff(numbers) == 0) & (np.diff(tracks) != 0) & (numbers[1:] > 0)
        asked += np.bincount(tracks, minlength=count)
        beside += np.bincount(tracks[:-1][paired], minlength=count)
    thinnest: dict[int, tuple[float, int]] = {}  # by title
    for number, track in enumerate(media.tracks):
        if not track.listed:
            byte_rate = 0 if track.audio else track.offsets[-1] / (len(track.offsets) - 1) / duration
            thinnest[track.title] = min(thinnest.get(track.title, (byte_rate, number)), (byte_rate, number))
    for byte_rate, number in thinnest.values():
        if byte_rate <= _RICHEST_SOUND and beside[number] >= max(3, 0.6 * asked[number]):
            media.tracks[number] = media.tracks[number]._replace(audio=True)


def titles_of(media: Media, duration: float) -> dict[str, Title]:
    titles, times = {track.listed.id: track.listed for track in media.tracks if track.listed}, _Times(duration)
    derived = sorted((track for track in media.tracks if not track.listed), key=lambda track: track.title)
    for item, tracks in itertools.groupby(derived, lambda track: track.title):
        made = [(_rendition(track, media.ids[item], times), track.audio) for track in tracks]
        made.sort(key=lambda pair: (pair[0].byte_rate, pair[0].id))
        renditions = tuple(video for video, audio in made if not audio)
        sound = tuple(video for video, audio in made if audio)
        renditions, sound = (renditions, sound) if renditions else (sound, ())
        longest, rates = max(video.duration for video in renditions), tuple(video.byte_rate for video in renditions)
        titles[media.ids[item]] = Title(media.ids[item], longest, renditions, rates, sound)
    return titles


class _Times(dict[int, list[float]]):
    """Renditions with as many segments share one list of their times."""

    def __init__(self, duration: float) -> None:
        self._duration = duration

    def __missing__(self, count: int) -> list[float]:
        times = self[count] = [index * self._duration for index in range(count)]
        return times


def _rendition(track: Track, title: str, all_times: _Times) -> Video:
    times = all_times[len(track.offsets)]
    return Video(track.id, track.offsets[-1], times[-1], title=title, segments=ListedSegments(track.offsets, times))
