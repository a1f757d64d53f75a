"""What undermines a reproduction's runs, said once for each study and kind of finding."""

from collections import defaultdict

from vodring_lab.results.files import Result
from vodring_lab.results.findings import Finding, judge
from vodring_lab.results.settling import warmup_of
from vodring_lab.studies.reproduce.measures import REJECTED
from vodring_lab.studies.reproduce.studies import Study


def _intended(finding: Finding, study: Study, result: Result) -> bool:
    """A study may start from empty caches on purpose, or measure how many views are rejected."""
    if finding.kind in ("unsettled", "unused-cache"):
        return not warmup_of(result)
    return finding.kind == "unserved" and not result["failed"] and REJECTED in study.measures


class Caveats:
    def __init__(self) -> None:
        self._found: dict[tuple[str, str], list[tuple[str, str]]] = defaultdict(list)

    def add(self, paper: str, study: Study, run: str, result: Result) -> None:
        for finding in judge(result):
            if not _intended(finding, study, result):
                kind = finding.text if finding.kind == "note" else finding.kind
                self._found[f"{paper}, {study.key}", kind].append((run, finding.text))

    def warnings(self) -> list[str]:
        lines = []
        for (study, _), runs in sorted(self._found.items()):
            (run, text), others = min(runs), len({run for run, _ in runs}) - 1
            more = f" and {others} more {'run' if others == 1 else 'runs'}" if others else ""
            lines.append(f"{study} ({run}{more}): {text}")
        return lines
