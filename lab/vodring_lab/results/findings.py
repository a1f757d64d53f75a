"""The one place that judges a result. docs/reference/findings.md lists what it can find.

A finding says what undermines the figures, and names the setting that mends it. A sound run has none.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from vodring_lab.results.checks import caches, inputs, machine, viewers
from vodring_lab.results.files import Result

# The gravest first. Each check yields sentences, and passes over a result that lacks the facts that it needs.
_CHECKS: dict[str, Callable[[Result], Iterator[str]]] = {
    "unserved": viewers.unserved,
    "corrupt": viewers.corrupt,
    "stopped": viewers.stopped,
    "unsettled": caches.cold,
    "unused-cache": caches.unused,
    "idle-site": caches.idle,
    "trace-cut": inputs.cut_short,
    "drawn": inputs.drawn,
    "guessed": inputs.guessed,
    "steered": inputs.steered,
    "quick": inputs.quick,
    "machine": machine.behind,
    "machine-overhead": machine.overhead,
}
_NOTE = "note"
KINDS = (*_CHECKS, _NOTE)


class Finding(NamedTuple):
    kind: str
    text: str


def judge(result: Result) -> list[Finding]:
    """Of a result of any release, judged before or not. What the run itself had to say comes last."""
    found = [Finding(kind, text) for kind, check in _CHECKS.items() for text in check(result)]
    said = {finding.text for finding in found}
    return found + [Finding(_NOTE, text) for text in dict.fromkeys(notes(result)) if text not in said]


def notes(result: Result) -> list[str]:
    """The warnings that no check wrote: those of the scenario, of the trace's reader and of a live run."""
    written = {finding["text"] for finding in result.get("findings", ()) if finding["kind"] != _NOTE}
    return [text for text in result["warnings"] if text not in written]


def findings_of(result: Result) -> list[Finding]:
    """Those that it was saved with. One of the first release is judged now, if it is whole."""
    if "findings" in result:
        kinds = {finding["text"]: finding["kind"] for finding in result["findings"]}
        return [Finding(kinds.get(text, _NOTE), text) for text in result["warnings"]]
    whole = {"scenario", "timeline", "nodes", "errors", "complete"} <= result.keys()
    return judge(result) if whole else [Finding(_NOTE, text) for text in result["warnings"]]


def judged(result: Result) -> Result:
    """With `findings`, `warnings` and `settled` written afresh."""
    found = judge(result)
    return result | {
        "warnings": [finding.text for finding in found],
        "findings": [finding._asdict() for finding in found],
        "settled": not any(finding.kind == "unsettled" for finding in found),
    }


def distinct_findings(runs: Iterable[Iterable[dict[str, str]]]) -> list[dict[str, str]]:
    """Of similar runs, whose texts differ in their figures: all of each kind from the first run that has that kind."""
    found: list[dict[str, str]] = []
    for findings in runs:
        seen = {finding["kind"] for finding in found} - {_NOTE}
        found += [finding for finding in findings if finding["kind"] not in seen and finding not in found]
    return found
