"""A reproduction's verdicts as terminal tables."""

from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from vodring_lab.studies.reproduce import wording
from vodring_lab.studies.reproduce.claims import Verdict
from vodring_lab.studies.reproduce.reproduction import Reproduction

_WIDEST = 140  # columns
_COLOURS = {Verdict.HOLDS: "green", Verdict.FAILS: "red", Verdict.UNCHECKED: "yellow"}


def print_verdicts(reproduction: Reproduction, report: Path) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    for results in reproduction.papers:
        table = Table(
            Column(results.paper.name, ratio=1),
            Column("published", width=10),
            Column("ours", no_wrap=True),
            Column("verdict", no_wrap=True),
            box=box.SIMPLE_HEAD,
            show_edge=False,
            padding=0,
            width=min(console.width, _WIDEST),
        )
        for finding in results.findings:
            figure = wording.figure(finding)
            detail = f"{figure}; holds if {wording.expected(finding)}" if figure else finding.reason
            table.add_row(
                Text.assemble(finding.claim.statement, (f"\n{detail}", "dim")),
                finding.claim.published,
                wording.ours(finding),
                Text(finding.verdict, _COLOURS[finding.verdict]),
            )
        console.print(table, "")
    for warning in reproduction.warnings:
        console.print(f"Warning: {warning}", style="yellow")
    console.print(reproduction.summary, style="bold")
    console.print(f"The plots, and the reasons for these verdicts, are in {report}", soft_wrap=True)
