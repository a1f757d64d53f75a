"""Writes figures the same way in the report and on the terminal."""

from vodring_lab.results.intervals import Estimate
from vodring_lab.studies.reproduce.claims import Claim, Finding
from vodring_lab.studies.reproduce.measures import Measure
from vodring_lab.studies.reproduce.reproduction import estimate_of
from vodring_lab.studies.reproduce.studies import Figures, Point


def with_margin(ours: Estimate | None, digits: int) -> str:
    if ours is None:
        return "–"
    mean = f"{ours.mean:z,.{digits}f}".replace("-", "−")
    return mean if ours.margin is None else f"{mean} ± {ours.margin:,.{digits}f}"


def cell(figures: Figures, measure: Measure, series: str, point: Point) -> str:
    return with_margin(estimate_of(figures.of(measure, series, point)), measure.digits)


def ours(finding: Finding) -> str:
    return with_margin(finding.ours, finding.claim.digits if isinstance(finding.claim, Claim) else 0)


def expected(finding: Finding) -> str:
    return str(finding.claim.expected).replace("-", "−") if isinstance(finding.claim, Claim) else "–"


def figure(finding: Finding) -> str:
    """What was measured, and at which point."""
    if not isinstance(finding.claim, Claim):
        return ""
    return f"{finding.claim.figure}; least favourable at {finding.where}" if finding.where else finding.claim.figure
