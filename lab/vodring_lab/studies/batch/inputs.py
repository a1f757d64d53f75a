"""The files that a scenario names, and the same scenario with those files somewhere else."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from vodring.scenario import Scenario, scenario_from
from vodring.scenario.paths import NamedPath, named_paths
from vodring_loadgen.traces.files import trace_files


def _files(document: dict[str, Any]) -> Iterator[NamedPath]:
    """Without catalog.directory, of which a run in virtual time needs only the listing."""
    return (named for named in named_paths(document) if named.key != "directory")


def named_files(scenario: Scenario) -> dict[str, list[Path]]:
    """By the path that the scenario gives. A trace's path may stand for many files."""
    trace = str(scenario.workload.trace)
    paths = dict.fromkeys(named.path for named in _files(scenario.to_dict()))
    return {path: (path == trace and trace_files(Path(path))) or [Path(path)] for path in paths}


def moved(scenario: Scenario, paths: Mapping[str, str]) -> Scenario:
    document = scenario.to_dict()
    for named in _files(document):
        named.move_to(paths[named.path])
    return scenario_from(document, source=scenario.source)
