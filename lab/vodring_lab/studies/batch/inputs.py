"""The files that a scenario names, and the same scenario with those files somewhere else."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from vodring.scenario import Scenario, scenario_from
from vodring_loadgen.traces.files import trace_files

_KEYS = (("workload", "trace"), ("catalog", "movie"), ("viewers", "trace"), ("caching", "policy"), ("sites", "policy"))


def _places(document: dict[str, Any]) -> Iterator[tuple[dict[str, Any], str, str, str]]:
    """Each table and key that names a file, the path, and what follows the path."""
    for section, key in _KEYS:
        for table in document[section] if isinstance(document[section], list) else [document[section]]:
            if key != "policy" and key in table:
                yield table, key, table[key], ""
            elif ".py:" in table.get(key, ""):
                path, colon, name = table[key].rpartition(":")
                yield table, key, path, colon + name


def named_files(scenario: Scenario) -> dict[str, list[Path]]:
    """By the path that the scenario gives. A trace's path may stand for many files."""
    trace = str(scenario.workload.trace)
    paths = dict.fromkeys(path for _, _, path, _ in _places(scenario.to_dict()))
    return {path: (path == trace and trace_files(Path(path))) or [Path(path)] for path in paths}


def moved(scenario: Scenario, paths: Mapping[str, str]) -> Scenario:
    document = scenario.to_dict()
    for table, key, path, rest in _places(document):
        table[key] = paths[path] + rest
    return scenario_from(document, source=scenario.source)
