"""A reproduction's verdicts as terminal tables."""

from collections.abc import Sequence
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from vodring_lab.studies.reproduce import wording
from vodring_lab.studies.reproduce.claims import Finding, Verdict
from vodring_lab.studies.reproduce.reproduction import Reproduction
from vodring_lab.studies.reproduce.studies import Axis, Figures, Profile

_WIDEST = 140  # columns
_COLOURS = {Verdict.HOLDS: "green", Verdict.FAILS: "red", Verdict.UNCHECKED: "yellow"}


def print_verdicts(reproduction: Reproduction, report: Path) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    width = min(console.width, _WIDEST)
    for results in reproduction.papers:
        console.print(_claims(results.paper.name, results.findings, width), "")
        if reading := results.paper.second_reading:
            console.print(_claims(f"{results.paper.name}: {reading.title}", results.second_findings, width), "")
            console.print(reading.explanation, width=width, end="\n\n")
            figures = results.figures[reading.study]
            if figures.study.axis and figures.study.profile:
                console.print(_profile(figures, figures.study.axis, figures.study.profile), "")
    for warning in reproduction.warnings:
        console.print(f"Warning: {warning}", style="yellow")
    console.print(reproduction.summary, style="bold")
    console.print(f"The plots, and the reasons for these verdicts, are in {report}", soft_wrap=True)


def _claims(title: str, findings: Sequence[Finding], width: int) -> Table:
    table = Table(
        Column(title, ratio=1),
        Column("published", width=10),
        Column("ours", no_wrap=True),
        Column("verdict", no_wrap=True),
        box=box.SIMPLE_HEAD,
        show_edge=False,
        padding=0,
        width=width,
    )
    for finding in findings:
        figure = wording.figure(finding)
        detail = f"{figure}; holds if {wording.expected(finding)}" if figure else finding.reason
        table.add_row(
            Text.assemble(finding.claim.statement, (f"\n{detail}", "dim")),
            finding.claim.published,
            wording.ours(finding),
            Text(finding.verdict, _COLOURS[finding.verdict]),
        )
    return table


def _profile(figures: Figures, axis: Axis, profile: Profile) -> Table:
    table = Table(axis.label, *profile.measures, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for series, point, _ in figures.study.cells():
        cells = (wording.cell(figures, measure, series, point) for measure in profile.measures.values())
        table.add_row(figures.study.write(point), *cells)
    if profile.published:
        table.add_row("published", *map(str, profile.published))
    return table
