"""What a scenario needs in order to run in containers, whichever engine starts them."""

import math
import re
import shlex
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from vodring.errors import InputError
from vodring.live.addresses import DEFAULT_PORT
from vodring.nodes.setup import Setup
from vodring.scenario import Scenario
from vodring.scenario.units import about_duration
from vodring_lab.export.folder import Files
from vodring_lab.export.scenario_files import SCENARIO_FILE, scenario_files
from vodring_loadgen.audience import Audience
from vodring_loadgen.traces.files import trace_files

PUBLIC_PORT = DEFAULT_PORT
PRIVATE_PORT = PUBLIC_PORT + 1
VIEWER_METRICS_PORT = 9100
ADDRESSES = f"http://{{node}}:{PUBLIC_PORT}"
LOADGEN = "loadgen"
IMAGE = "vodring:local"
IMAGE_USER = 10001  # as in the Dockerfile
RESULTS_FOLDER = "/data/results"  # likewise
SCENARIO_FOLDER = "/scenario"
ORIGIN_HEADERS = "VODRING_ORIGIN_HEADERS"  # it may hold a secret, so an export only refers to it
_LINGER = 5  # real seconds, for two more scrapes
_FIRST_SCRAPE = 20  # real seconds to wait for it; in a cluster, Prometheus has to find the pod first

_CROWD_HALF_LIFE = 20  # seconds

# What happens in the first five minutes of the demo's long load. The demo alone is over too soon for it.
STORY = {
    "workload.releases": f'[{{at = "90s", crowd = 1.0, half_life = "{_CROWD_HALF_LIFE}s"}}]',
    "faults": '[{target = "tracker-1", at = "3min", until = "225s"}]',
}


@dataclass(frozen=True)
class Deployment:
    setup: Setup
    audience: Audience | None  # None in front of an origin whose videos are not listed: nothing can be played
    built_in: str | None  # its name, if the image has this very scenario
    minutes: float | None  # real ones for the load generator to play; None for the scenario's own length
    story: bool = False

    def __post_init__(self) -> None:
        scenario = self.scenario
        if self.minutes is not None and not 0 < self.minutes < 1e9:
            raise InputError(f"--minutes {self.minutes:g}: give a number above zero")
        if self.minutes is not None and scenario.workload.trace:
            raise InputError(f"--minutes: {scenario.source} replays a trace, which has its own length; leave it out")
        if self.minutes is not None and self.audience is None:
            raise InputError(f"--minutes: {scenario.source} has no videos to play; list them in catalog.paths")

    @property
    def scenario(self) -> Scenario:
        return self.setup.scenario

    @property
    def nodes(self) -> list[str]:
        return self.setup.topology.nodes

    @property
    def real_seconds(self) -> float:
        """Until the last viewer arrives."""
        own = self.audience.duration / self.scenario.live.speedup if self.audience else 0
        return own if self.minutes is None else self.minutes * 60

    @property
    def load_settings(self) -> list[str]:
        """For the load generator's VODRING_SET."""
        if self.minutes is None or self.audience is None:
            return []
        scenario, audience = self.scenario, self.audience
        crowd = _CROWD_HALF_LIFE / math.log(2) if self.story else 0  # in seconds' worth of the usual viewers
        total = audience.total * (self.real_seconds * scenario.live.speedup + crowd) / audience.duration
        views = math.ceil(round(total, 3)) - scenario.workload.fixed_warmup
        story = [f"{key}={shlex.quote(value)}" for key, value in STORY.items() if self.story]
        return [f"workload.views={max(1, views)}", *story]

    def describe(self) -> str:
        if self.audience is None:
            return f"{len(self.nodes)} nodes, and no load, since catalog.paths lists no videos"
        return f"{len(self.nodes)} nodes, and a load that plays for {about_duration(self.real_seconds)}"

    def serve_command(self, node: str) -> list[str]:
        return ["serve", self._scenario_name, "--node", node, "--host", "0.0.0.0"]

    def load_command(self, wait: int) -> list[str]:
        metrics = ["--metrics-host", "0.0.0.0", "--metrics-port", str(VIEWER_METRICS_PORT)]
        metrics += ["--await-scrape", str(_FIRST_SCRAPE), "--linger", str(_LINGER)]
        return ["vodring", "load", self._scenario_name, "--wait", str(wait), *metrics]

    @property
    def _scenario_name(self) -> str:
        return self.built_in or f"{SCENARIO_FOLDER}/{SCENARIO_FILE}"

    def scenario_files(self, elsewhere: dict[str, str]) -> Files:
        """What to mount at SCENARIO_FOLDER."""
        return {} if self.built_in else scenario_files(self.scenario, elsewhere)

    @property
    def reads_parquet(self) -> bool:
        trace = self.scenario.workload.trace
        return any(map(_is_parquet, trace_files(trace) if trace else ()))

    @property
    def origin_is_here(self) -> bool:
        """Is catalog.origin on this machine's loopback, which in a container is the container itself?"""
        host = urlsplit(self.scenario.catalog.origin or "").hostname or ""
        return host in ("localhost", "::1") or re.fullmatch(r"127(\.\d+){3}", host) is not None


def _is_parquet(file: Path) -> bool:
    with file.open("rb") as opened:
        return opened.read(4) == b"PAR1"
