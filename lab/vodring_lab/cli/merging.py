"""`merge` and `report`: the commands that work on results that are already there."""

from pathlib import Path
from typing import Annotated

import typer

from vodring.errors import InputError
from vodring_lab.cli import common
from vodring_lab.cli.common import AsJson, OutFolder


def merge(
    shards: Annotated[list[Path], typer.Argument(metavar="DIR", help="The folder of each `load --shard I/N`.")],
    out: OutFolder = None,
    as_json: AsJson = False,
) -> None:
    """Merge the results of load generators that shared one workload."""
    from vodring_lab.cli.running import finish
    from vodring_lab.results.merge import merge_folders
    from vodring_lab.saving import write_result

    folder = common.out_folder(out, "merged")
    merged = merge_folders(shards, folder)
    write_result(merged, folder)
    finish([merged], folder, as_json)


def report(
    source: Annotated[Path, typer.Argument(metavar="DIR", help="A run's folder, or its result.json.")],
) -> None:
    """Draw a run's report.html again from its result.json."""
    from vodring_lab.report import run_page
    from vodring_lab.results.files import read_result, write_whole

    if (source / "compare.json").exists() and not (source / "result.json").exists():
        raise InputError(
            f"{source}: this is a comparison; repeat its `vodring compare`, which reuses the finished runs"
        )
    result = read_result(source)
    try:
        page = run_page(result)
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{source}: this result.json is not as vodring wrote it: {cause}; run it again") from None
    file = (source if source.is_dir() else source.parent) / "report.html"
    write_whole(file, page)
    print(f"Wrote {file}")
