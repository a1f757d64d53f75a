"""Fits a trace's rows to a scenario: in time order from 0, each with a video of the catalogue and a proxy."""

import random
import unicodedata
from collections.abc import Iterator

import numpy as np

from vodring.model.catalog import Catalog, Video, generate_video
from vodring.model.topology import Topology
from vodring.scenario import Scenario
from vodring.scenario.units import write_duration
from vodring.scenario.workload import Workload
from vodring_loadgen.traces.access_log import is_access_log, read_access_log
from vodring_loadgen.traces.oracle import is_oracle_general, read_oracle_general
from vodring_loadgen.traces.rows import BYTES, SECONDS, Repairs, Rows, largest_by_video, quoted
from vodring_loadgen.traces.source import Source
from vodring_loadgen.traces.table import read_table
from vodring_loadgen.workload.sampling import BATCH, Batch, Floats, Indices, stream

MAX_ID = 1024  # bytes; even %-escaped, it fits in a request line
_LONG_GAP = 7 * 86400.0
_GENERATED_ONLY = (
    *("arrivals", "rate", "peak", "shortfall", "daily_cycle"),
    *("zipf", "regional", "reverse_at", "reverse_every", "drift", "releases"),
)


class Replay:
    def __init__(self, scenario: Scenario, catalog: Catalog | None) -> None:
        workload = scenario.workload
        assert workload.trace is not None
        repairs = Repairs(workload.trace)
        rows = _read(workload, repairs)
        if catalog is None:
            self.videos = _derive_videos(rows, scenario, repairs)
            self.catalog = Catalog(self.videos)
        else:
            rows, self.videos = _match_videos(rows, catalog, repairs)
            self.catalog = catalog
        rows = _in_time_order(rows, workload.max_gap, repairs)
        self._all = Batch(
            rows.times, _proxies(rows, scenario, repairs), rows.videos, _shares(rows, self.videos, repairs)
        )

        count = len(rows.times)
        if workload.warmup >= count:
            raise repairs.error(f"workload.warmup takes all of the trace's {count:,} views; lower it")
        self.total = min(count, workload.warmup + (workload.views or count))
        self.duration = float(rows.times[self.total - 1])
        self.warnings = repairs.warnings()
        if workload.views and workload.warmup + workload.views > count:
            left = f"{count - workload.warmup:,} views to measure"
            self.warnings.append(f"{workload.trace.name} has only {left}; workload.views asks for {workload.views:,}.")
        if unused := [key for key in _GENERATED_ONLY if getattr(workload, key) != Workload.model_fields[key].default]:
            self.warnings.append(f"The trace takes the place of these keys of [workload]: {', '.join(unused)}.")

    def batches(self) -> Iterator[Batch]:
        for start in range(0, self.total, BATCH):
            yield Batch._make(None if column is None else column[start : start + BATCH] for column in self._all)

    def shares(self) -> Floats:
        return np.bincount(self._all.videos, minlength=len(self.videos)) / len(self._all.videos)


def _read(workload: Workload, repairs: Repairs) -> Rows:
    """The rows, with the videos that they name numbered from the most viewed."""
    source, kind = Source(repairs, workload.encoding), workload.trace_format
    if kind == "auto" and source.is_binary and not is_oracle_general(source.head):
        raise repairs.error("this is neither text nor oracleGeneral; set workload.trace_format or workload.encoding")
    if kind == "oracle-general" and not source.is_binary:
        raise repairs.error("this is text, not oracleGeneral; remove workload.trace_format")
    if kind == "oracle-general" or (kind == "auto" and source.is_binary):
        rows = read_oracle_general(source, repairs)
    elif kind == "access-log" or (kind == "auto" and is_access_log(source.text_head)):
        rows = read_access_log(source, repairs)
    else:
        rows = read_table(source, workload, repairs)

    ids = rows.video_ids
    too_long = np.array([len(name.encode()) > MAX_ID for name in ids], dtype=bool)
    rows = repairs.skip(f"the video's id is longer than {MAX_ID} bytes", too_long[rows.videos], rows)
    if not len(rows.lines):
        raise repairs.error("; ".join(["found no view to replay", *repairs.summary()]))
    counts = np.bincount(rows.videos, minlength=len(ids))
    by_name = np.array(sorted(range(len(ids)), key=ids.__getitem__))
    ranking = by_name[np.argsort(-counts[by_name], kind="stable")]
    rows.videos = ranking.argsort()[rows.videos]
    rows.video_ids = [ids[number] for number in ranking[: np.count_nonzero(counts)].tolist()]
    return rows


def _derive_videos(rows: Rows, scenario: Scenario, repairs: Repairs) -> list[Video]:
    settings = scenario.catalog
    if rows.sizes is None or not (rows.sizes > 0).any():
        if rows.sizes is not None:
            repairs.count_where("no row has a size above zero, so [catalog] gives them", rows.lines > 0, rows.lines)
        rng = random.Random(f"catalog {scenario.seed}")
        by_id = {name: generate_video(name, settings, rng) for name in sorted(rows.video_ids)}
        return [by_id[name] for name in rows.video_ids]

    sizes = largest_by_video(rows.videos, rows.sizes, len(rows.video_ids))
    given, known = rows.sizes > 0, sizes[rows.videos] > 0
    for what, which in (
        ("the size is zero or unreadable, so it was taken from the video's other rows", ~given & known),
        ("the video has no size above zero in any row, so it was given the median size", ~known),
        ("the video's size changes, so its largest was used", given & (rows.sizes < sizes[rows.videos])),
        (
            "the log has no whole response for the video, so its size is the most that one view got",
            rows.sizes_estimated,
        ),
    ):
        if which is not None:
            repairs.count_where(what, which, rows.lines)
    sizes[sizes == 0] = np.median(sizes[sizes > 0])
    whole_sizes = sizes.clip(1, 1e18).astype(np.int64).tolist()
    return [Video(name, size, size / settings.bitrate) for name, size in zip(rows.video_ids, whole_sizes, strict=True)]


def _match_videos(rows: Rows, catalog: Catalog, repairs: Repairs) -> tuple[Rows, list[Video]]:
    """The catalogue's sizes stand, whatever the trace says."""
    composed = {unicodedata.normalize("NFC", video.id): video for video in catalog}
    matches = [catalog.get(name) or composed.get(name) for name in rows.video_ids]
    unknown = [name for name, video in zip(rows.video_ids, matches, strict=True) if video is None]
    if repairs.guessed_encoding and (doubtful := next((name for name in unknown if not name.isascii()), None)):
        problem = f"the file is not UTF-8, and read as {repairs.guessed_encoding}, {quoted(doubtful)} is no video"
        line = rows.lines[rows.videos == rows.video_ids.index(doubtful)][0]
        raise repairs.error(f'{problem}; set workload.encoding to its code page, like "cp1250"', line)
    if len(unknown) == len(matches):
        theirs, ours = quoted(unknown[0]), quoted(next(iter(catalog)).id)
        problem = f"none of its videos is in the catalogue: it has ids like {theirs}, and the catalogue like {ours}"
        raise repairs.error(f"{problem}; check workload.columns.video, and catalog.directory or the server")
    if unknown:
        missing = np.array([video is None for video in matches])
        why = f"the catalogue lacks its video ({len(unknown):,} such ids, like {quoted(unknown[0])})"
        rows = repairs.skip(why, missing[rows.videos], rows)
    playable = np.array([bool(video and video.size) for video in matches])
    rows = repairs.skip("its video is empty", ~playable[rows.videos], rows)
    if not len(rows.lines):
        raise repairs.error("every video that it names is empty or not in the catalogue; check catalog.directory")
    rows.videos = (playable.cumsum() - 1)[rows.videos]
    return rows, [video for video in matches if video and video.size]


def _in_time_order(rows: Rows, max_gap: float | None, repairs: Repairs) -> Rows:
    late = rows.times < np.maximum.accumulate(rows.times)
    if late.any():
        repairs.count_where("earlier than a row above it, so the trace was sorted", late, rows.lines)
        rows = rows.take(rows.times.argsort(kind="stable"))
    rows.times = (rows.times - rows.times[0]).round(6)  # a float holds no more of a time since 1970
    gaps = np.diff(rows.times, prepend=0.0)
    repairs.count_where("at the same time as another row, so played in the file's order", gaps[1:] == 0, rows.lines[1:])
    if max_gap is None:
        what = f"after over a week without a view (up to {gaps.max() / 86400:,.0f} days); workload.max_gap cuts it"
        repairs.count_where(what, gaps > _LONG_GAP, rows.lines)
    elif (long := gaps > max_gap).any():
        repairs.count_where(f"the gap before it was shortened to {write_duration(max_gap)}", long, rows.lines)
        rows.times = np.minimum(gaps, max_gap).cumsum().round(6)
    return rows


def _proxies(rows: Rows, scenario: Scenario, repairs: Repairs) -> Indices:
    names = Topology.of(scenario).proxies
    drawn = stream(scenario.seed, "trace proxies").integers(len(names), size=len(rows.lines))
    if rows.proxies is None or rows.proxy_labels is None:
        return drawn
    repairs.count_where("no proxy is named, so one was drawn by the seed", rows.proxies < 0, rows.lines)
    labels = [label.casefold() for label in rows.proxy_labels]
    used = {labels[number] for number in np.unique(rows.proxies).tolist() if number >= 0}
    places = {name: place for place, name in enumerate(names)}
    places |= {str(place + ("0" not in used)): place for place in range(len(names))}
    # Other labels are dealt out in sorted order, first to the proxies that no row names.
    others = sorted(used - places.keys(), key=lambda label: (len(label) if label.isdigit() else 0, label))
    named = {places[label] for label in used & places.keys()}
    turn = sorted(range(len(names)), key=named.__contains__)
    places |= {label: turn[number % len(turn)] for number, label in enumerate(others)}
    if sharing := set(others[len(names) - len(named) :]):
        what = f"its proxy shares a node with another, as the trace has {len(used):,} and the network {len(names):,}"
        repairs.count_where(what, np.array([*(label in sharing for label in labels), False])[rows.proxies], rows.lines)
    return np.where(rows.proxies < 0, drawn, np.array([*(places.get(label, 0) for label in labels), 0])[rows.proxies])


def _shares(rows: Rows, videos: list[Video], repairs: Repairs) -> Floats | None:
    if rows.watched is None:
        return None
    shares = rows.watched.copy()
    for unit, wholes in ((SECONDS, [video.duration for video in videos]), (BYTES, [video.size for video in videos])):
        which = rows.watched_units == unit
        shares[which] /= np.array(wholes, dtype=float)[rows.videos[which]].clip(1e-12)
    repairs.count_where("more than the whole video was watched, so it is played once", shares > 1 + 1e-9, rows.lines)
    repairs.count_where("nothing was watched, so only the first byte is played", shares == 0, rows.lines)
    return shares.clip(0, 1)
