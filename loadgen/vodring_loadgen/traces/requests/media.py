"""Sorts the objects that a log's requests fetched into plain videos, segments of titles, and the rest."""

from array import array
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from vodring.live.content.segment_files import SegmentFiles
from vodring.model.catalog import Catalog, Title
from vodring.scenario import Scenario
from vodring.scenario.trace import TraceKeys
from vodring_loadgen.traces.repairs import Repairs, quoted
from vodring_loadgen.traces.requests.kinds import is_rendition, is_segmented, videos_among
from vodring_loadgen.traces.requests.log import NOT_A_VIDEO, PART, RequestLog, Requests
from vodring_loadgen.traces.requests.objects import Objects, lay_end_to_end
from vodring_loadgen.traces.requests.targets import GAP, Resource
from vodring_loadgen.traces.requests.titles import TitleFinder, is_audio
from vodring_loadgen.traces.requests.tokens import SAMPLE, token_doubt
from vodring_loadgen.traces.rows import Ints
from vodring_loadgen.traces.urls import Place, id_in_path, video_ids
from vodring_loadgen.workload.sampling import Flags, Floats

_PATTERN = "set workload.url_pattern to say where a URL has its title, rendition and segment"


class Track(NamedTuple):
    """A rendition, with the segments that somebody fetched."""

    id: str
    title: int  # into Media.ids
    offsets: "array[int]"
    audio: bool
    listed: Title | None = None  # its title in a catalogue of real ones, which has all of its segments


@dataclass
class Media:
    """Its arrays have one entry an object."""

    items: Ints  # into `ids`
    tracks_of: Ints  # into `tracks`; -1 for a plain video
    offsets: Floats  # of a segment, in its track
    sizes: Floats  # the most that is known of each
    exact: Flags  # whether the log states that size
    order: Ints  # of segments; the same for the same number in any rendition
    ids: list[str] = field(default_factory=list)  # of titles and plain videos
    tracks: list[Track] = field(default_factory=list)


def sort_media(
    requests: Requests, log: RequestLog, scenario: Scenario, catalog: Catalog | None, repairs: Repairs
) -> Media:
    """Turns the requests' targets into indexes of objects, and skips those that are no videos."""
    objects, finder = Objects(requests, log), TitleFinder(log.targets.manifests)
    resources, count = objects.resources, len(objects.resource)
    media = Media(
        np.full(count, -1, np.int32), np.full(count, -1, np.int32), np.zeros(count), *objects.sizes(), objects.order
    )
    _take_listed(media, objects, catalog)
    unlisted = media.tracks_of < 0
    segmented = np.array([is_segmented(number, objects, finder) for number in range(len(resources))], dtype=bool)
    segments = segmented[objects.resource] & unlisted
    files = videos_among(np.flatnonzero(unlisted & ~segments).tolist(), objects, repairs)
    in_ranges = [number for number in files if is_rendition(number, objects, finder)]
    plain = sorted(set(files) - set(in_ranges))

    families = np.unique(objects.resource[segments]).tolist()
    streams = [resources[number] for number in families] + [objects.whole(number) for number in in_ranges]
    places = [Place(*objects.whole(number)[:2]) for number in plain]
    reported = log.targets.queries.report((place.path.partition("?")[0] for place in places), repairs)
    log.dropped_queries.report(resources, reported, repairs)
    media.items[plain], tracks = _name(media, places, streams, finder, scenario.workload, repairs)
    track_of_resource = np.full(len(resources), -1, np.int32)
    track_of_resource[families] = tracks[: len(families)]
    media.tracks_of[segments] = track_of_resource[objects.resource[segments]]
    media.tracks_of[in_ranges] = tracks[len(families) :]
    in_track = media.tracks_of >= 0
    media.items[in_track] = np.array([track.title for track in media.tracks], np.int32)[media.tracks_of[in_track]]

    usual_size = scenario.catalog.bitrate * (scenario.workload.segment_duration or scenario.catalog.segment)
    _lay_out_segments(media, np.flatnonzero(segments), usual_size)
    _cut_at_ranges(media, in_ranges, requests)
    requests.skip(NOT_A_VIDEO, (media.items < 0)[requests.targets], repairs)
    if requests.players is not None and not scenario.workload.url_pattern:
        items = media.items[requests.targets[:SAMPLE]].tolist()
        if doubt := token_doubt(media.ids, items, requests.players[:SAMPLE].tolist()):
            repairs.guess(doubt, "url_pattern", _PATTERN)
    return media


def _take_listed(media: Media, objects: Objects, catalog: Catalog | None) -> None:
    """A catalogue of real titles says exactly what each file is."""
    if catalog is None or not catalog.has_renditions:
        return
    files, items, tracks = SegmentFiles(), dict[str, int](), dict[str, int]()
    for listed in catalog.titles():
        files.add(listed)
    for number in range(len(objects.resource)):
        path = id_in_path(objects.whole(number).path)
        while path and not files.get(path):  # the server may have had the folder under a prefix
            path = path.partition("/")[2]
        if (users := files.get(path)) and (title := catalog.title(users[0].title)):
            start, _, video, offset = users[0].parts[0]
            media.offsets[number], media.sizes[number] = offset - start, max(part.end for part in users[0].parts)
            media.tracks_of[number] = tracks.setdefault(video.id, len(tracks))
            if len(tracks) > len(media.tracks):
                item = items.setdefault(title.id, len(items))
                media.tracks.append(Track(video.id, item, array("q"), video in title.audio, title))
    media.ids += items


def _name(
    media: Media, plain: list[Place], streams: list[Resource], finder: TitleFinder, keys: TraceKeys, repairs: Repairs
) -> tuple[list[int], list[int]]:
    """Adds ids and tracks to `media`. Gives each plain video's item, and each stream's track."""
    title_keys = [stream.title or finder.key(stream.path) for stream in streams]
    if finder.unlisted:
        what = f"titles like {quoted(min(finder.unlisted))} have no manifest, so their segments were grouped by path"
        repairs.guess(what, "url_pattern", f"if the groups are wrong, {_PATTERN}")
    titles = [Place(stream.host, finder.path_of(key)) for stream, key in zip(streams, title_keys, strict=True)]
    renditions = [Place(stream.host, stream.path.replace(GAP, "*")) for stream in streams]
    names = iter(video_ids(plain + titles + renditions, keys, repairs))
    items, tracks = {name: item for item, name in enumerate(media.ids)}, dict[str, int]()
    of_plain = [items.setdefault(next(names), len(items)) for _ in plain]
    taken, of_streams = set(items), []
    for stream, key, title in zip(streams, title_keys, [next(names) for _ in titles], strict=True):
        name = next(names)
        title, name = f"{title}/" if title in taken else title, f"{name}*" if name in taken or name == title else name
        if name not in tracks:
            tracks[name], audio = len(media.tracks), is_audio(stream.path.removeprefix(key))
            media.tracks.append(Track(name, items.setdefault(title, len(items)), array("q", [0]), audio))
        of_streams.append(tracks[name])
    media.ids = list(items)
    return of_plain, of_streams


def _lay_out_segments(media: Media, segments: Ints, usual_size: float) -> None:
    """End to end, in the order of their numbers. Two objects are one segment if only their hosts differ."""
    if not len(segments):
        return
    segments = segments[np.lexsort((media.order[segments], media.tracks_of[segments]))]
    tracks = media.tracks_of[segments]
    new = np.append(True, (np.diff(tracks) != 0) | (np.diff(media.order[segments]) != 0))
    sizes = np.maximum.reduceat(media.sizes[segments], np.flatnonzero(new))
    sizes[sizes < 1] = np.median(sizes[sizes >= 1]) if (sizes >= 1).any() else usual_size
    sizes = sizes.clip(1, 1e12).astype(np.int64)
    offsets, bounds = np.zeros(len(sizes)), np.flatnonzero(np.diff(tracks[new], prepend=-1, append=-1)).tolist()
    for first, stop, track in zip(bounds, bounds[1:], np.unique(tracks).tolist(), strict=False):
        ends = sizes[first:stop].cumsum()
        offsets[first:stop] = ends - sizes[first:stop]
        media.tracks[track].offsets.frombytes(ends.tobytes())
    place = new.cumsum() - 1
    media.offsets[segments], media.sizes[segments] = offsets[place], sizes[place]


def _cut_at_ranges(media: Media, files: list[int], requests: Requests) -> None:
    if not files:
        return
    rows = np.flatnonzero(np.isin(requests.targets, files))
    lay_end_to_end(requests, rows[requests.answers[rows] == PART])
    assert requests.starts is not None
    rows = rows[np.argsort(media.tracks_of[requests.targets[rows]], kind="stable")]
    for some in np.split(rows, np.flatnonzero(np.diff(media.tracks_of[requests.targets[rows]])) + 1):
        targets, starts = requests.targets[some], np.nan_to_num(requests.starts[some]).clip(0)
        ends = starts + (0 if requests.lengths is None else np.nan_to_num(requests.lengths[some]))
        media.sizes[targets] = size = min(1e18, max(1.0, media.sizes[targets].max(), ends.max()))
        cuts = np.unique(np.append(starts[(starts > 0) & (starts < size)], size))
        offsets = media.tracks[media.tracks_of[targets[0]]].offsets
        del offsets[1:]
        offsets.frombytes(cuts.astype(np.int64).tobytes())
