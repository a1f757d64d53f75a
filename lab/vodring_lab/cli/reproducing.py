"""`vodring reproduce`."""

import json
import sys
from typing import Annotated

import typer

from vodring_lab.cli.common import INTERRUPTED, AsJson, Jobs, OutFolder, out_folder, print_json

_SEEDS, _QUICK_SEEDS = 5, 3


def reproduce(
    paper: Annotated[
        str | None,
        typer.Argument(
            metavar="PAPER",
            help="rppcl, dynamic-buffer, chunk-granularity, rank-value or two-phase.  [default: all five]",
        ),
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Do fewer and shorter runs. Intervals are wider.")] = False,
    seeds: Annotated[
        int | None,
        typer.Option(
            min=2, max=1000, help=f"How often each set-up is run.  [default: {_SEEDS}, or {_QUICK_SEEDS} if quick]"
        ),
    ] = None,
    jobs: Jobs = None,
    out: OutFolder = None,
    as_json: AsJson = False,
) -> None:
    """Rerun the papers' experiments in virtual time, and check their claims."""
    from vodring_lab.report.reproduction import render_report
    from vodring_lab.results.files import write_whole
    from vodring_lab.studies.reproduce import reproduction
    from vodring_lab.studies.reproduce.papers import choose_papers
    from vodring_lab.studies.reproduce.terminal import print_verdicts

    papers, folder = choose_papers(paper), out_folder(out, f"reproduce-{paper or 'all'}")
    try:
        done = reproduction.reproduce(
            papers, folder / "runs", quick, seeds or (_QUICK_SEEDS if quick else _SEEDS), jobs
        )
    except KeyboardInterrupt:
        print(
            f"Stopped. The finished runs are kept. To resume, repeat the command with --out {folder}", file=sys.stderr
        )
        raise typer.Exit(INTERRUPTED) from None
    document = done.to_dict()
    write_whole(folder / "reproduction.json", json.dumps(document, indent=1) + "\n")
    write_whole(folder / "report.html", render_report(done))
    if as_json:
        print_json(document)
    else:
        print_verdicts(done, folder / "report.html")
    for failure in done.failures:
        print(f"vodring: a run failed: {failure}", file=sys.stderr)
    if done.failures:
        raise typer.Exit(1)
