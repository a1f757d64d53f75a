"""`compare`: every combination of some keys' values."""

import json
import signal
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vodring.errors import InputError, RunError
from vodring_lab.cli import common
from vodring_lab.cli.common import AsJson, ScenarioName, Settings

if TYPE_CHECKING:
    from vodring_lab.studies.compare.comparison import Comparison

_MOST_PARTS = 50  # rows by site or by kind of viewer; longer tables are left to the report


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
    jobs: common.Jobs = None,
    live: Annotated[bool, typer.Option("--live", help="On a live network, one run at a time.")] = False,
    quick: Annotated[
        bool, typer.Option("--quick", help="Faster runs, in which most viewers make a few large requests.")
    ] = False,
    cluster: common.Cluster = None,
    out: common.StudyFolder = None,
    as_json: AsJson = False,
) -> None:
    """Run every combination of some values, with several seeds. Run it again to resume."""
    from vodring_lab.report import comparison_page
    from vodring_lab.results.files import write_whole
    from vodring_lab.results.folder import make_folder
    from vodring_lab.saving import save_report
    from vodring_lab.studies.batch.keys import digest
    from vodring_lab.studies.compare.comparison import Comparison
    from vodring_lab.studies.compare.plan import combine, parse_varied
    from vodring_lab.studies.compare.row import Row

    if live and (cluster is not None or (jobs or 1) > 1):
        raise InputError("--live runs one at a time on this machine, to keep timings true; drop --cluster and --jobs")
    if live and quick:
        raise InputError("--quick works only in virtual time; drop --live or --quick")
    overrides, varied, name = common.read_overrides(settings), parse_varied(vary or ()), Path(scenario).stem
    overrides |= {"workload.quick": True} if quick else {}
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
    _keep_earlier(folder, documents)
    write_whole(folder / "compare.json", json.dumps(documents, indent=1) + "\n")
    write_whole(folder / "compare.csv", comparison.to_csv().encode(errors="replace").decode())
    save_report(folder, lambda: comparison_page(comparison))
    if as_json:
        common.print_json(documents)
    else:
        _print_table(comparison, folder)
    if failures := comparison.failures:
        raise RunError("not every run finished:\n  " + "\n  ".join(failures))


def _keep_earlier(folder: Path, documents: list[dict[str, Any]]) -> None:
    """A run or another comparison that was saved here is moved aside. The finished runs stay, to be reused."""
    from vodring_lab.results.folder import set_aside

    try:
        same = json.loads((folder / "compare.json").read_bytes()) == json.loads(json.dumps(documents))
    except (OSError, ValueError):
        same = False
    if not same:
        set_aside(folder)


def _print_table(comparison: "Comparison", folder: Path) -> None:
    from rich.console import Console

    from vodring_lab.cli.summary import print_warnings
    from vodring_lab.cli.tables import print_columns
    from vodring_lab.studies.compare.figures import write_estimate
    from vodring_lab.studies.compare.finding import finding

    console = Console(markup=False, highlight=False, emoji=False)
    print_warnings(console, comparison.warnings)
    console.print(finding(comparison) + "\n", style="bold", soft_wrap=not console.is_terminal)
    columns = {
        figure.title: [write_estimate(row.estimates.get(figure.name), figure.unit) for row in comparison.rows]
        for figure in comparison.shown
        if figure.name != "wait_seconds.p95"  # to save a column
    }
    if comparison.failures:
        columns = {"runs": [f"{len(row.figures)} of {comparison.seeds}" for row in comparison.rows]} | columns
    names = {
        key.replace(".", ".\n"): [row.combination.labels[key] for row in comparison.rows] for key in comparison.varied
    }
    print_columns(console, names, columns)
    for key in ("by_site", "by_viewers") if comparison.has_named_sites else ("by_viewers",):
        if 0 < len(rows := comparison.breakdown(key)) <= _MOST_PARTS:
            parts = [(head, cells) for head, *cells in zip(*rows, strict=True)]
            print_columns(console, dict(parts[:2]), dict(parts[2:]))
    if comparison.seeds > 1:
        console.print(f"Means of {comparison.seeds} seeds ± their 95% intervals.", style="dim")
    console.print(f"Results are in {folder}", soft_wrap=True)
