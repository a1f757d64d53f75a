"""Names a run by everything that its result depends on."""

import hashlib
import json
import stat
from functools import cache, lru_cache
from pathlib import Path

import vodring
import vodring_loadgen
from vodring.errors import InputError
from vodring.scenario import Scenario
from vodring.version import __version__
from vodring_lab import results, runs
from vodring_lab.experiment import scan_directory
from vodring_lab.studies.batch.inputs import named_files


@cache
def code_version() -> str:
    """The version, and a digest of the source that a result comes from: in a clone, people edit the policies."""
    folders = (Path(package.__path__[0]) for package in (vodring, vodring_loadgen, runs, results))
    sources = sorted(file_digest(file) for folder in folders for file in folder.rglob("*.py"))
    return f"{__version__}+{digest(sources)[:8]}"


def run_key(scenario: Scenario, live: bool) -> str:
    """A file that cannot be read counts as empty here; the run itself says what is wrong with it."""
    try:
        listing = [(video.id, video.size, video.duration) for video in scan_directory(scenario) or ()]
    except InputError:
        listing = []
    files = [(file.name, file_digest(file)) for files in named_files(scenario).values() for file in files]
    return digest([code_version(), live, scenario.to_dict(), files, listing])


def digest(document: object) -> str:
    return hashlib.sha256(json.dumps(document, sort_keys=True, default=str).encode()).hexdigest()[:24]


def file_digest(path: Path) -> str:
    try:
        status = path.stat()
        if stat.S_ISREG(status.st_mode):
            return _read_digest(path, (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns))
    except OSError:
        pass
    return ""


@lru_cache(maxsize=256)
def _read_digest(path: Path, _version: tuple[int, ...]) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
