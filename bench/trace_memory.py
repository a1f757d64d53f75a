"""Load time, replay time and peak memory for a sorted trace in each format.

Run: python bench/trace_memory.py [ROWS [FORMAT...]]
"""

import gzip
import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from vodring.scenario import scenario_from
from vodring_loadgen.audience import open_audience
from vodring_loadgen.traces.formats.oracle import RECORD

START = 1_700_000_000
VIDEOS = 50_000
LIMIT_MB = 1000  # for up to ten million rows
SEGMENTS = 100  # of each view in hls.log
HEADERS = {
    "epoch.csv": "time,video,size,proxy,watched\n",
    "iso.csv.gz": "time,video,size,proxy,watched\n",
    "spreadsheet.csv": "time;video;size;proxy;watched\n",
    "access.log": "",
    "hls.log": "",
    "cloudfront.log": "#Fields: date time x-edge-location sc-bytes c-ip cs-method cs(Host) cs-uri-stem sc-status "
    "x-edge-result-type sc-content-len sc-range-start sc-range-end\n",
    "cloudflare.jsonl": "",
    "oracleGeneral": "",
}


def views(rows: int) -> Iterator[tuple[int, int, int]]:
    """Time, video and size, one view a second."""
    rng = np.random.default_rng(1)
    for first in range(0, rows, 10_000):
        videos = (VIDEOS ** rng.random(min(10_000, rows - first))).astype(int).tolist()
        yield from ((START + first + n, video, 10**8 + video) for n, video in enumerate(videos))


def lines(name: str, rows: int) -> Iterator[str]:
    """Every row is a new viewer, which takes the most memory; only in hls.log does a viewer have many."""
    yield HEADERS[name]
    for moment, video, size in views(rows // SEGMENTS if name == "hls.log" else rows):
        clock, client = time.gmtime(moment), f"10.{moment >> 16 & 255}.{moment >> 8 & 255}.{moment & 255}"
        if name == "access.log":
            yield combined(client, moment, f"/videos/{video}", size)
        elif name == "hls.log":
            yield combined(client, moment, f"/hls/{video}/master.m3u8", 300)
            for segment in range(1, SEGMENTS):
                path = f"/hls/{video}/{360 * (1 + moment % 3)}p/seg{segment}.ts?token={moment}"
                yield combined(client, moment + 4 * segment, path, 10**6 + segment)
        elif name == "cloudfront.log":
            stamp, start, result = time.strftime("%Y-%m-%d\t%H:%M:%S", clock), moment % 90 * 10**6, "Hit" * (moment % 2)
            asked = f"{client}\tGET\tcdn.example\t/{video}.mp4\t206\t{result or 'Miss'}"
            yield f"{stamp}\tFRA{moment % 4}\t1000400\t{asked}\t1000000\t{start}\t{start + 999_999}\n"
        elif name == "cloudflare.jsonl":
            asked = {"ClientIP": client, "ClientRequestMethod": "GET", "ClientRequestURI": f"/{video}.mp4"}
            answer = {"EdgeResponseBytes": size, "EdgeResponseStatus": 200, "EdgeStartTimestamp": moment * 10**9}
            yield json.dumps({**asked, **answer}) + "\n"
        elif name == "spreadsheet.csv":
            yield f"{time.strftime('%d.%m.%Y %H:%M:%S', clock)};{video};{size};{moment % 4};0,{moment % 99 + 1}\n"
        else:
            stamp = time.strftime("%Y-%m-%dT%H:%M:%SZ", clock) if name == "iso.csv.gz" else str(moment)
            yield f"{stamp},{video},{size},{moment % 4},0.{moment % 99 + 1}\n"


def combined(client: str, moment: int, path: str, size: int) -> str:
    stamp = time.strftime("%d/%b/%Y:%H:%M:%S +0000", time.gmtime(moment))
    return f'{client} - - [{stamp}] "GET {path} HTTP/1.1" 200 {size} "-" "player"\n'


def write(path: Path, rows: int) -> None:
    if path.name == "oracleGeneral":
        np.fromiter(((*view, -1) for view in views(rows)), RECORD).tofile(path)
        return
    with gzip.open(path, "wt", compresslevel=1) if path.suffix == ".gz" else path.open("w") as file:
        file.writelines(lines(path.name, rows))


def measure(path: Path) -> None:
    started = time.process_time()
    audience = open_audience(scenario_from({"network": {"proxies": 4}, "workload": {"trace": str(path)}}))
    loaded = time.process_time()
    count = sum(1 for _ in audience.visits())
    replay = time.process_time() - loaded
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    print(f"{path.name:16} {count:,} views  load {loaded - started:4.1f} s  replay {replay:4.1f} s  {megabytes:.0f} MB")
    sys.exit(megabytes > LIMIT_MB * max(1, (audience.trace or {})["rows"] / 1e7))


def main(rows: int, names: list[str]) -> int:
    status = 0
    for name in names or HEADERS:
        with tempfile.TemporaryDirectory() as folder:
            write(path := Path(folder, name), rows)
            # A process of its own, so that each peak is that format's alone.
            status |= subprocess.run([sys.executable, __file__, "--measure", path], check=False).returncode
    return status


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        measure(Path(sys.argv[2]))
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 1_000_000, sys.argv[2:]))
