"""The arguments that commands share."""

import json
import os
import re
import shlex
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vodring.errors import InputError

if TYPE_CHECKING:
    from vodring.scenario import Scenario

ScenarioName = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO", help="A TOML file, a name from `vodring scenarios`, or a log (file, folder or 'pattern*')."
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a key, like caching.policy=lru. Repeatable; also read from VODRING_SET.",
    ),
]
OutFolder = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="Where to write.  [default: a new folder in results/]")
]
StudyFolder = Annotated[
    Path | None,
    typer.Option(
        "--out", metavar="DIR", help="Where to write.  [default: a folder in results/, the same for the same command]"
    ),
]
Jobs = Annotated[int | None, typer.Option(min=1, metavar="N", help="Runs at once.  [default: one for each core]")]
Cluster = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers, like tcp://host:8786.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
Processes = Annotated[int | None, typer.Option(min=1, metavar="N", help="Run the nodes in this many processes.")]
AddressBook = Annotated[
    str | None,
    typer.Option(
        "--addresses",
        envvar="VODRING_ADDRESSES",
        metavar="FILE|URL",
        help="Where the nodes are, in place of --port: the file from `up --ready-file`, or a URL like http://{node}:8000.",
    ),
]

INTERRUPTED = 130


def read_overrides(settings: list[str] | None) -> dict[str, Any]:
    """Every command that takes a scenario comes through here, so this is also where a long trace gets its bar."""
    from vodring.scenario.loading import parse_settings
    from vodring_lab.cli.reading_bar import reading_bar
    from vodring_loadgen.traces import progress

    progress.listen(reading_bar)
    try:
        inherited = shlex.split(os.environ.get("VODRING_SET", ""))
    except ValueError as error:
        raise InputError(f"VODRING_SET: {error}; write KEY=VALUE words with spaces between them") from None
    return parse_settings([*inherited, *(settings or ())])


def describes_caches(settings: list[str] | None) -> bool:
    return any(key.startswith(("network", "caching", "sites")) for key in read_overrides(settings))


def open_scenario(name: str, settings: list[str] | None) -> "Scenario":
    from vodring_lab.built_in import load_scenario

    return load_scenario(name, read_overrides(settings))


def out_folder(out: Path | None, name: str) -> Path:
    """Without --out, a folder that no earlier run has used."""
    if out is not None:
        return out
    stem = f"{re.sub(r'[][*?]', '', Path(name).stem).strip('.-') or 'trace'}-{time.strftime('%Y%m%d-%H%M%S')}"
    return next(
        path for n in range(1, 10**6) if not (path := Path("results", stem if n == 1 else f"{stem}-{n}")).exists()
    )


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=1))
