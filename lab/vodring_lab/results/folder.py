"""The folder that a run writes."""

import itertools
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from vodring.errors import InputError
from vodring.model.topology import Topology
from vodring_loadgen.generator import Generator
from vodring_loadgen.view_log import ViewLog

_FILES = ("result.json", "views.csv", "report.html", "compare.json", "compare.csv")


def set_aside(folder: Path) -> Path | None:
    """Moves an earlier result's files into a new folder inside `folder`, and says where."""
    try:
        if not (earlier := [folder / name for name in _FILES if (folder / name).is_file()]):
            return None
        aside = next(path for n in itertools.count(1) if not (path := folder / f"earlier-{n}").exists())
        aside.mkdir()
        for file in earlier:
            file.rename(aside / file.name)
    except OSError as error:
        problem = f"cannot move the earlier result aside: {error.strerror}"
        raise InputError(f"{folder}: {problem}; choose another folder with --out") from None
    print(f"The earlier result in {folder} was moved to {aside}", file=sys.stderr)
    return aside


def make_folder(folder: Path) -> None:
    """Before the run, so that a long one does not end in finding that it cannot be saved."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"{folder}: cannot write results there: {cause}; choose another folder with --out") from None


@contextmanager
def logging_views(generator: Generator, folder: Path | None) -> Iterator[None]:
    if folder is None:
        yield
        return
    make_folder(folder)
    set_aside(folder)
    scenario = generator.context.scenario
    site_of = Topology.of(scenario).sites_by_proxy(scenario)
    # The byte-order mark would help Excel, but would hide the first column's name from most other readers.
    with (folder / "views.csv").open("w", encoding="utf-8", newline="") as file:
        generator.on_measured = [*generator.on_measured, ViewLog(file, site_of).add]
        yield
