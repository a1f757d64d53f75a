"""Joins requests into views. Every format's requests pass through here."""

from typing import Any

import numpy as np

from vodring.model.catalog import Catalog
from vodring.scenario import Scenario
from vodring_loadgen.traces.repairs import Repairs
from vodring_loadgen.traces.requests.cells import HIT, UNSAID
from vodring_loadgen.traces.requests.ladders import find_sound, segment_duration, titles_of
from vodring_loadgen.traces.requests.log import PART, WHOLE, RequestLog, Requests
from vodring_loadgen.traces.requests.logged import Fetched, Logged
from vodring_loadgen.traces.requests.media import Media, sort_media
from vodring_loadgen.traces.requests.objects import PAUSE
from vodring_loadgen.traces.rows import BYTES, SECONDS, Ints, Rows, largest_by_video
from vodring_loadgen.workload.sampling import Flags, Floats

_STEP = 2**14  # views worked on at once
_HEADERS = 2000  # bytes by which two whole responses may differ, in a log that counts headers


def views_of(
    log: RequestLog, scenario: Scenario, catalog: Catalog | None, repairs: Repairs
) -> tuple[Rows, Logged] | None:
    """None if no request fetched a video."""
    if (requests := log.finish()) is None or not len(requests.lines):
        return None
    media = sort_media(requests, log, scenario, catalog, repairs)
    if not len(requests.lines):
        return None
    adaptive = np.zeros(len(media.ids), bool)
    adaptive[[track.title for track in media.tracks]] = True
    _point_out_guesses(requests, media, repairs)
    firsts, clients = _join(requests, media, adaptive, repairs)

    rows = Rows(requests.lines[firsts], requests.times[firsts], media.items[requests.targets[firsts]], media.ids)
    rows.clients = clients
    if requests.edges is not None:
        rows.proxies, rows.proxy_labels = requests.edges[firsts], log.edge_labels
    logged = Logged(_hit_ratios(requests, firsts), sized=requests.lengths is not None or bool(media.exact.any()))
    counts = np.diff(firsts, append=np.int32(len(requests.lines)))
    duration = segment_duration(requests, firsts, media, scenario, repairs) if media.tracks else 0.0
    requests.edges = requests.hits = None  # each column is let go as soon as it has been used
    del requests.lines, clients
    after = _milliseconds_after(requests.times, rows.times, counts)
    del requests.times
    exact = adaptive[rows.videos]  # the views whose requests say which bytes they fetched
    if requests.starts is not None:
        exact |= np.logical_or.reduceat(~np.isnan(requests.starts), firsts)
    rows.watched = (
        np.full(len(firsts), np.nan) if requests.lengths is None else np.add.reduceat(requests.lengths, firsts)
    )
    rows.watched_units = np.full(len(firsts), BYTES, np.int8)
    _size_plain_videos(logged, rows, exact, requests, media)

    if media.tracks:
        find_sound(requests, firsts, media, duration)
        logged.titles = titles_of(media, duration)
        pictures = np.array([*(not track.audio for track in media.tracks), False])[media.tracks_of]
        of_titles = adaptive[rows.videos]
        seen = np.add.reduceat(pictures[requests.targets], firsts, dtype=np.int32)[of_titles]
        rows.watched[of_titles], rows.watched_units[of_titles] = seen.clip(1) * duration, SECONDS
    if exact.any():
        rows.first_request, rows.request_count = firsts, counts
        rows.request_count[~exact] = 0
        whole = requests.answers == WHOLE
        if requests.starts is not None:
            requests.starts[whole] = 0
        requests.starts = _narrowed(requests.starts)
        logged.fetched = Fetched(
            *(after, requests.targets, requests.starts, _narrowed(requests.lengths), whole),
            *(media.tracks_of, media.offsets, media.sizes, [track.id for track in media.tracks]),
        )
    del requests, firsts, counts, after
    rows.keep(rows.lines.argsort().astype(np.int32))
    return rows, logged


def _join(requests: Requests, media: Media, adaptive: Flags, repairs: Repairs) -> tuple[Ints, Ints | None]:
    """Sorts the requests by view and time. Gives each view's first request, and its client."""
    if requests.players is None:
        return np.arange(len(requests.lines), dtype=np.int32), None
    order = np.lexsort((requests.times, media.items[requests.targets], requests.players)).astype(np.int32)
    requests.keep(order)
    del order
    players, requests.players = requests.players, None
    items, times = media.items[requests.targets], requests.times
    starts = np.append(True, (players[1:] != players[:-1]) | (items[1:] != items[:-1]))
    starts[1:] |= np.diff(times) > PAUSE
    if requests.lengths is not None:  # one whole download, then another
        stated = media.exact & (media.items >= 0)
        largest = np.fmax(
            largest_by_video(items, requests.lengths, len(media.ids)),
            largest_by_video(media.items[stated], media.sizes[stated], len(media.ids)),
        )
        whole = (requests.answers == WHOLE) & ~adaptive[items]
        complete = whole & (requests.lengths >= (largest - np.minimum(_HEADERS, largest / 1000))[items])
        starts[1:] |= whole[1:] & complete[:-1]
    what = "joined to the same player's earlier request, as one view"
    repairs.count_where(what, ~starts, requests.lines, routine=True)
    firsts = np.flatnonzero(starts).astype(np.int32)
    clients = players[firsts]
    clients >>= np.uint64(32)
    return firsts, clients.astype(np.uint32)


def _milliseconds_after(times: Floats, view_times: Floats, counts: Ints) -> Ints:
    """Uses up `times`."""
    done = 0
    for first in range(0, len(counts), _STEP):
        starts = np.repeat(view_times[first : first + _STEP], counts[first : first + _STEP])
        times[done : done + len(starts)] -= starts
        done += len(starts)
    times *= 1000
    return np.rint(times, out=times).clip(0, 2**32 - 1, out=times).astype(np.uint32)


def _narrowed(column: Floats | None) -> Any:
    """In half the memory, if every value fits."""
    return column.astype(np.uint32) if column is not None and 0 <= column.min() <= column.max() < 2**32 else column


def _point_out_guesses(requests: Requests, media: Media, repairs: Repairs) -> None:
    parts = (requests.answers == PART) & (media.tracks_of < 0)[requests.targets]
    if requests.players is None and (media.tracks or parts.any()):
        what = "no column says who asked, so every request is a view of its own"
        repairs.guess(what, "columns.client", "name the client's address or session in workload.columns.client")
    if (parts if requests.starts is None else parts & np.isnan(requests.starts)).any():
        what = "partial responses have no range, so each view was taken to fetch its bytes from the video's start"
        advice = 'log the Range header (in nginx, add "$http_range"), or name its column in workload.columns.range'
        repairs.guess(what, "columns.range", advice)


def _hit_ratios(requests: Requests, firsts: Ints) -> dict[str, float]:
    if requests.hits is None or not (said := requests.hits != UNSAID).any():
        return {}
    hit = requests.hits == HIT
    shares = {"hit_ratio": (hit.sum(), said.sum()), "view_hit_ratio": (hit[firsts].sum(), said[firsts].sum())}
    if requests.lengths is not None:
        counted = ~np.isnan(requests.lengths)
        shares["byte_hit_ratio"] = requests.lengths.sum(where=hit & counted), requests.lengths.sum(where=said & counted)
    return {name: float(part / whole) for name, (part, whole) in shares.items() if whole}


def _size_plain_videos(logged: Logged, rows: Rows, exact: Flags, requests: Requests, media: Media) -> None:
    """Where no size is stated, a 200 gives one, unless far more went to one viewer, which shows that it was cut off."""
    assert rows.watched is not None
    count, plain = len(media.ids), (media.items >= 0) & (media.tracks_of < 0)
    reach = largest_by_video(media.items[plain], media.sizes[plain], count)
    stated = largest_by_video(media.items[plain], media.exact[plain].astype(float), count) > 0
    answered: Floats = np.zeros(count)
    if requests.lengths is not None:
        whole = requests.answers == WHOLE
        answered = largest_by_video(media.items[requests.targets[whole]], requests.lengths[whole], count)
    most_seen = largest_by_video(rows.videos[~exact], rows.watched[~exact], count)
    known = stated | ((answered >= reach) & (most_seen <= 2 * answered))
    sizes = np.where(known, reach, np.maximum(reach, most_seen))
    logged.sizes = dict(zip(media.ids, sizes.tolist(), strict=True))
    logged.estimated = {media.ids[number] for number in np.unique(media.items[plain]).tolist() if not known[number]}
