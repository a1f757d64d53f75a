"""nginx and Apache access logs, in the common and combined formats. One player's many requests become one view."""

import math
import re
from array import array

import numpy as np

from vodring_loadgen.traces.dates import read_date
from vodring_loadgen.traces.names import Names, id_in_path, url_path
from vodring_loadgen.traces.rows import BYTES, Repairs, Rows, largest_by_video
from vodring_loadgen.traces.source import Source
from vodring_loadgen.workload.sampling import Flags, Indices

PAUSE = 1800.0  # seconds without a request after which a player's next one starts a new view

_QUOTED = r'"([^"\\]*(?:\\.[^"\\]*)*)"'
_ENTRY = re.compile(
    rf"([^\[\"]*(?:\[[\da-fA-F:.]+\][^\[\"]*)?)\[([^\]]{{10,40}})\] {_QUOTED} (\d{{3}}) (\d{{1,18}}|-)(?!\S)"
    rf"(?: {_QUOTED} {_QUOTED}(?: {_QUOTED})?)?"  # referrer, user agent, and nginx's forwarded-for
)
_ESCAPED_BYTE = re.compile(r"\\x([0-9a-fA-F]{2})")
_PAGE_PART = re.compile(
    r"(?:/|^/(?:videos|metrics|healthz|status)|\.(?:html?|php|css|m?js|json|xml|txt|ico|png|jpe?g|gif|svg|webp|woff2?))$",
    re.IGNORECASE,
)


def is_access_log(text: str) -> bool:
    return any(map(_ENTRY.match, text.splitlines()))


def read_access_log(source: Source, repairs: Repairs) -> Rows:
    requests, players, whole = _read_requests(source, repairs)
    if not len(players):
        return requests
    sent = requests.watched
    assert sent is not None
    order = np.lexsort((requests.times, requests.videos, players))
    requests, players, whole, sent = requests.take(order), players[order], whole[order], sent[order]
    largest = largest_by_video(requests.videos, sent, len(requests.video_ids))

    starts = np.ones(len(order), bool)
    starts[1:] = (np.diff(players) != 0) | (np.diff(requests.videos) != 0) | (np.diff(requests.times) > PAUSE)
    starts[1:] |= whole[1:] & (whole & (sent == largest[requests.videos]))[:-1]  # one download, then another
    repairs.count_where("joined to the same player's earlier request, as one view", ~starts, requests.lines)
    views = requests.take(starts)
    views.watched = np.add.reduceat(sent, np.flatnonzero(starts))
    views.watched_units = np.full(len(views.lines), BYTES)

    # A log has no sizes. A 200 gives one, unless far more went to a single viewer, which shows that it was cut off.
    answered = largest_by_video(requests.videos[whole], sent[whole], len(largest))
    most_seen = largest_by_video(views.videos, views.watched, len(largest))
    known = (answered == largest) & (most_seen <= 2 * answered)
    views.sizes = np.where(known, answered, most_seen)[views.videos]
    views.sizes_estimated = ~known[views.videos]
    return views.take(views.lines.argsort())


def _read_requests(source: Source, repairs: Repairs) -> tuple[Rows, Indices, Flags]:
    """The requests that sent a video's bytes; for each, its player and whether it asked for the whole file."""
    lines, times, sent, players, whole = array("q"), array("d"), array("d"), array("q"), array("b")
    paths, last_stamp, time = Names(), "", 0.0
    for number, line in enumerate(source.lines(), 1):
        entry = _ENTRY.match(line)
        if entry is None:
            if line.strip():
                repairs.count("skipped, as it is not in the common or the combined log format", number)
            continue
        client, stamp, request, status, size, _, agent, forwarded_for = entry.groups()
        if stamp != last_stamp:
            last_stamp, (time, other) = stamp, read_date(stamp.lower())
            time = time if time == other else math.nan
        method, _, target = request.partition(" ")
        if method != "GET":
            repairs.count("skipped, as it is not a GET", number)
        elif status not in ("200", "206"):
            repairs.count("skipped, as its status is not 200 or 206", number)
        elif math.isnan(time):
            repairs.count("skipped, as the time is unreadable", number)
        else:
            lines.append(number)
            times.append(time)
            sent.append(0 if size == "-" else int(size))
            players.append(hash((client, agent, forwarded_for)))  # only ever compared, and far smaller than the text
            whole.append(status == "200")
            paths.add(target.partition("?")[0].rsplit(" HTTP/", 1)[0])
            repairs.check_length(len(lines))

    numbers = np.frombuffer(lines, np.int64)
    rows = Rows(numbers, np.frombuffer(times), *paths.finish(repairs, numbers, _video_ids), watched=np.frombuffer(sent))
    videos = rows.videos >= 0
    rows = repairs.skip("it does not ask for a video", ~videos, rows)
    return rows, np.frombuffer(players, np.int64)[videos], np.frombuffer(whole, bool)[videos]


def _video_ids(targets: list[str]) -> list[str]:
    """Empty for what is no video: all outside /videos/ if the site has that folder, and the parts of web pages."""
    paths = [url_path(_ESCAPED_BYTE.sub(r"%\1", target)) or "/" for target in targets]
    paths = ["" if _PAGE_PART.search(path) else path for path in paths]
    folder = "/videos/" if any(path.startswith("/videos/") for path in paths) else "/"
    return [id_in_path(path) if path.startswith(folder) else "" for path in paths]
