"""`compare`: every combination of some keys' values."""

import json
import signal
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from vodring.errors import InputError, RunError
from vodring_lab.cli import common
from vodring_lab.cli.common import AsJson, ScenarioName, Settings

if TYPE_CHECKING:
    from vodring_lab.studies.compare.comparison import Comparison

_WIDTH_IN_A_FILE = 1000  # characters: each combination stays on one line, for grep


def compare(
    scenario: ScenarioName = "demo",
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=A,B,C", help="A key and the values to try, like caching.policy=lru,rppcl. Repeatable."
        ),
    ] = None,
    settings: Settings = None,
    seeds: Annotated[int, typer.Option(min=1, metavar="N", help="Runs of each combination.")] = 3,
    jobs: Annotated[int | None, typer.Option(min=1, metavar="N", help="Runs at once.  [default: one a core]")] = None,
    live: Annotated[bool, typer.Option("--live", help="On a live network, one run at a time.")] = False,
    cluster: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this dask scheduler's workers, like tcp://host:8786.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Where to write.  [default: a folder in results/, the same for the same command]"
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Run every combination of some values, with several seeds. Run it again to resume."""
    from vodring_lab.report import comparison_page
    from vodring_lab.results.folder import make_folder
    from vodring_lab.results.result import write_whole
    from vodring_lab.saving import save_report
    from vodring_lab.studies.batch.keys import digest
    from vodring_lab.studies.compare.comparison import Comparison, Row
    from vodring_lab.studies.compare.plan import combine, parse_varied

    if live and (cluster is not None or (jobs or 1) > 1):
        raise InputError("--live runs one at a time on this machine, to keep timings true; drop --cluster and --jobs")
    overrides, varied, name = common.read_overrides(settings), parse_varied(vary or ()), Path(scenario).stem
    # The seeds are not in the name, so that asking for more of them adds to the runs that are there.
    folder = out or Path("results", f"{name}-compare-{digest([scenario, overrides, varied, live])[:8]}")
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with redirect_stdout(sys.stderr):  # a policy's file may print as it loads
            rows = [Row(combination) for combination in combine(scenario, overrides, varied, seeds)]
        comparison = Comparison(name, varied, seeds, live, rows)
        make_folder(folder)
        comparison.play(folder / "runs", jobs, cluster)
    except KeyboardInterrupt:
        print(f"Stopped. The finished runs are kept in {folder}; run the same command to resume.", file=sys.stderr)
        raise typer.Exit(common.INTERRUPTED) from None
    finally:
        signal.signal(signal.SIGTERM, before)

    documents = [row.to_dict() for row in rows]
    write_whole(folder / "compare.json", json.dumps(documents, indent=1) + "\n")
    write_whole(folder / "compare.csv", comparison.to_csv().encode(errors="replace").decode())
    save_report(folder, lambda: comparison_page(comparison))
    if as_json:
        common.print_json(documents)
    else:
        _print_table(comparison, folder)
    if failures := comparison.failures:
        raise RunError("not every run finished:\n  " + "\n  ".join(failures))


def _print_table(comparison: "Comparison", folder: Path) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    from vodring_lab.studies.compare.figures import write_estimate
    from vodring_lab.studies.compare.finding import finding

    console = Console(markup=False, highlight=False, emoji=False)
    shown = [figure for figure in comparison.shown if figure.name != "wait_seconds.p95"]  # to save a column
    if not console.is_terminal:
        console.width = _WIDTH_IN_A_FILE
    columns = {
        figure.title: [write_estimate(row.estimates.get(figure.name), figure.unit) for row in comparison.rows]
        for figure in shown
    }
    if comparison.failures:
        columns = {"runs": [f"{len(row.figures)} of {comparison.seeds}" for row in comparison.rows]} | columns
    names = {
        key.replace(".", ".\n"): [row.combination.labels[key] for row in comparison.rows] for key in comparison.varied
    }

    def width(title: str, cells: list[str]) -> int:
        return max(map(len, [*title.split(), *cells])) + 2

    # Figures that do not fit beside each other go on in a further table; none is cut short.
    room, tables = 0, []
    for title, cells in columns.items():
        if width(title, cells) > room:
            room = console.width - sum(width(*column) for column in names.items())
            tables.append(dict(names))
        tables[-1][title] = cells
        room -= width(title, cells)
    for part in tables:
        table = Table(box=box.SIMPLE_HEAD, padding=(0, 1, 0, 0), show_edge=False)
        for title, cells in part.items():
            side: Literal["left", "right"] = "left" if title in names else "right"
            table.add_column(title, justify=side, overflow="fold", max_width=width(title, cells) - 2)
        for line in zip(*part.values(), strict=True):
            table.add_row(*line)
        console.print(table, "")
    if comparison.seeds > 1:
        console.print(f"Means of {comparison.seeds} seeds ± their 95% intervals.", style="dim")
    console.print(finding(comparison), style="bold")
    for warning in comparison.warnings:
        console.print(f"Warning: {warning}", style="yellow")
    console.print(f"Results are in {folder}", soft_wrap=True)
