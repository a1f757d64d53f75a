"""A trace's videos: made from what it says of them, or found in a catalogue that is given."""

import random
import unicodedata

import numpy as np

from vodring.model.catalog import Catalog, Title, Video, generate_video
from vodring.scenario import Scenario
from vodring_loadgen.traces.repairs import Repairs, quoted
from vodring_loadgen.traces.requests.logged import Logged
from vodring_loadgen.traces.rows import Rows, largest_by_video
from vodring_loadgen.workload.sampling import Floats

MAX_ID = 1024  # bytes; even %-escaped, it fits in a request line


def rank_videos(rows: Rows, repairs: Repairs) -> None:
    """Numbers the videos from the most viewed, and drops those without a view."""
    ids = rows.video_ids
    too_long = np.array([len(name.encode(errors="replace")) > MAX_ID for name in ids], dtype=bool)
    rows.skip(f"the video's id is longer than {MAX_ID} bytes", too_long[rows.videos], repairs)
    if not len(rows.lines):
        raise repairs.error("; ".join(["found no view to replay", *repairs.summary()]))
    counts = np.bincount(rows.videos, minlength=len(ids))
    by_name = np.array(sorted(range(len(ids)), key=ids.__getitem__))
    ranking = by_name[np.argsort(-counts[by_name], kind="stable")]
    rows.videos = ranking.argsort().astype(np.int32)[rows.videos]
    rows.video_ids = [ids[number] for number in ranking[: np.count_nonzero(counts)].tolist()]


def derive_videos(rows: Rows, logged: Logged | None, scenario: Scenario, repairs: Repairs) -> tuple[list[Video], bool]:
    """One for each of the rows' ids, which for a title is its highest rendition; and whether sizes were drawn."""
    settings, ids, titles = scenario.catalog, rows.video_ids, logged.titles if logged else {}
    plain = np.array([name not in titles for name in ids])
    sizes = _logged_sizes(rows, logged, repairs) if logged else _listed_sizes(rows, repairs)
    if drawn := bool(plain.any()) and not sizes.any():
        if rows.sizes is not None or (logged and logged.sized):
            what = "no row has a size above zero, so [catalog] gives them"
            repairs.count_where(what, plain[rows.videos], rows.lines)
        rng = random.Random(f"catalog {scenario.seed}")
        videos = {name: generate_video(name, settings, rng) for name in sorted(ids) if name not in titles}
    else:
        what = "the video has no size above zero in any row, so it was given the median size"
        repairs.count_where(what, (plain & (sizes == 0))[rows.videos], rows.lines)
        sizes[sizes == 0] = np.median(sizes[sizes > 0]) if sizes.any() else 1
        whole_sizes = zip(ids, sizes.clip(1, 1e18).astype(np.int64).tolist(), strict=True)
        videos = {name: Video(name, size, size / settings.bitrate) for name, size in whole_sizes}
    rows.sizes = None
    found = [titles[name].renditions[-1] if name in titles else videos[name] for name in ids]
    return found, drawn or bool(logged and not logged.sized)


def _listed_sizes(rows: Rows, repairs: Repairs) -> Floats:
    if rows.sizes is None:
        return np.zeros(len(rows.video_ids))
    sizes, given = largest_by_video(rows.videos, rows.sizes, len(rows.video_ids)), rows.sizes > 0
    what = "the size is zero or unreadable, so it was taken from the video's other rows"
    repairs.count_where(what, ~given & (sizes > 0)[rows.videos], rows.lines)
    what = "the video's size changes, so its largest was used"
    repairs.count_where(what, given & (rows.sizes < sizes[rows.videos]), rows.lines)
    return sizes


def _logged_sizes(rows: Rows, logged: Logged, repairs: Repairs) -> Floats:
    estimated = np.array([name in logged.estimated for name in rows.video_ids])
    what = (
        "the log has no whole response for the video, so its size is the most that one view got; "
        "catalog.directory or workload.columns.size gives true sizes"
    )
    repairs.count_where(what, estimated[rows.videos], rows.lines)
    return np.array([logged.sizes[name] for name in rows.video_ids])


def match_videos(rows: Rows, logged: Logged | None, catalog: Catalog, repairs: Repairs) -> tuple[list[Video], Catalog]:
    """The catalogue's sizes stand, whatever the trace says."""
    own = logged.titles if logged else {}
    # A network that serves this very log lists its renditions, which are then played as logged.
    served = {name: title for name, title in own.items() if _serves(catalog, title)}
    if served:
        catalog = Catalog(
            catalog, [*(title for title in catalog.titles() if title.renditions[0].title), *served.values()]
        )
    by_id: dict[str, Video] = {}
    for title in catalog.titles():
        if title.renditions[0].title:  # a trace may name a title by its folder
            by_id.setdefault(title.id.rpartition("/")[0], title.renditions[-1])
    by_id |= {unicodedata.normalize("NFC", video.id): video for video in catalog}
    by_id |= {unicodedata.normalize("NFC", title.id): title.renditions[-1] for title in catalog.titles()}
    matches = [catalog.get(name) or by_id.get(name) for name in rows.video_ids]
    _skip_unknown(rows, matches, catalog, repairs)
    unlike = np.array([name in own and name not in served for name in rows.video_ids])
    if rows.request_count is not None and unlike[rows.videos].any():
        rows.request_count[unlike[rows.videos]] = 0
        what = "some titles' segments are not in the catalogue, so our own players watch those for as long"
        repairs.guess(
            what, "url_pattern", "to replay the logged segments, leave out catalog.directory and catalog.origin"
        )
    playable = np.array([bool(video and video.size) for video in matches])
    rows.skip("its video is empty", ~playable[rows.videos], repairs)
    if not len(rows.lines):
        raise repairs.error("every video that it names is empty or not in the catalogue; check catalog.directory")
    rows.videos = (playable.cumsum() - 1)[rows.videos]
    return [video for video in matches if video and video.size], catalog


def _serves(catalog: Catalog, title: Title) -> bool:
    return all((listed := catalog.get(video.id)) and listed.size >= video.size for video in title.videos)


def _skip_unknown(rows: Rows, matches: list[Video | None], catalog: Catalog, repairs: Repairs) -> None:
    unknown = [name for name, video in zip(rows.video_ids, matches, strict=True) if video is None]
    if repairs.guessed_encoding and (doubtful := next((name for name in unknown if not name.isascii()), None)):
        problem = f"the file is not UTF-8, and read as {repairs.guessed_encoding}, {quoted(doubtful)} is no video"
        line = rows.lines[rows.videos == rows.video_ids.index(doubtful)][0]
        raise repairs.error(f'{problem}; set workload.encoding to its code page, like "cp1250"', line)
    if len(unknown) == len(matches):
        theirs, ours = quoted(unknown[0]), quoted(next(catalog.titles()).id)
        problem = f"none of its videos is in the catalogue: it has ids like {theirs}, and the catalogue like {ours}"
        fix = "check workload.columns.video or workload.url_pattern, and catalog.directory or the server"
        raise repairs.error(f"{problem}; {fix}")
    if unknown:
        missing = np.array([video is None for video in matches])
        why = f"the catalogue lacks its video ({len(unknown):,} such ids, like {quoted(unknown[0])})"
        rows.skip(why, missing[rows.videos], repairs)
