"""The folder that a run writes."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from vodring.errors import InputError
from vodring_loadgen.generator import Generator
from vodring_loadgen.view_log import ViewLog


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
    # The byte-order mark would help Excel, but would hide the first column's name from most other readers.
    with (folder / "views.csv").open("w", encoding="utf-8", newline="") as file:
        generator.on_measured = [*generator.on_measured, ViewLog(file).add]
        yield
