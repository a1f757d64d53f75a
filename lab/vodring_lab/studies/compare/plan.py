"""Turns `--vary` into combinations, and finds the mistakes among them before anything runs."""

import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from vodring.errors import InputError
from vodring.model.catalog import Catalog
from vodring.nodes.setup import Setup
from vodring.policies.registry import choose_policy
from vodring.scenario import Scenario
from vodring.scenario.changes import check_effect
from vodring.scenario.loading import parse_value
from vodring.sharing import STRATEGIES
from vodring_lab.built_in import load_scenario
from vodring_lab.experiment import prepare
from vodring_loadgen.traces.files import trace_files

MOST_RUNS = 100_000
_EXAMPLE = 'like "--vary caching.policy=lru,rppcl"'
# A quote opens a string only where a value starts, so that the apostrophe in a file's name does not.
_TOKEN = re.compile(r"""(?:^|(?<=[,=\[{]))\s*(?:"(?:\\.|[^"\\])*"|'[^']*')|.""", re.DOTALL)

Varied = dict[str, dict[str, Any]]
"""For each key, its values by their labels."""


@dataclass
class Combination:
    labels: dict[str, str]  # by key, as the user wrote them
    values: dict[str, Any]
    scenario: Scenario | None = None  # with the first seed; None if it cannot run
    problem: str = ""
    mistaken: bool = False  # the problem is a value that cannot be read or found, not a poor fit


def parse_varied(options: Iterable[str]) -> Varied:
    varied: Varied = {}
    for option in options:
        key, equals, text = (part.strip() for part in option.partition("="))
        if not (key and equals and text):
            raise InputError(f"--vary {option}: write KEY=A,B,C, {_EXAMPLE}")
        if key in varied:
            raise InputError(f"--vary {option}: {key} is varied twice; give all its values in one --vary")
        varied[key] = {}
        for word in _split(text, option):
            value = parse_value(word)
            label = "default" if value is None else value if isinstance(value, str) else word
            if label in varied[key]:
                raise InputError(f"--vary {option}: {label} is there twice; remove one")
            varied[key][label] = value
    if not varied:
        raise InputError(f"say what to compare with --vary, {_EXAMPLE}")
    return varied


def _split(text: str, option: str) -> list[str]:
    """At the commas that are outside brackets and quotes."""
    words, depth = [""], 0
    for token in _TOKEN.findall(text):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "," and not depth:
            words.append("")
        else:
            words[-1] += token
    if depth:
        raise InputError(f"--vary {option}: its brackets do not pair up; write a list like [1min,2min]")
    return [word.strip() for word in words]


def combine(source: str, overrides: Mapping[str, Any], varied: Varied, seeds: int) -> list[Combination]:
    """Raises InputError if nothing can run, or if some value is a mistake wherever it appears."""
    if (runs := math.prod(map(len, varied.values())) * seeds) > MOST_RUNS:
        raise InputError(f"that is {runs:,} runs, and the limit is {MOST_RUNS:,}; vary fewer values or lower --seeds")
    fixed = {key: value for key, value in overrides.items() if key not in varied}
    combinations = []
    for chosen in itertools.product(*varied.values()):
        labels = dict(zip(varied, chosen, strict=True))
        combinations.append(Combination(labels, {key: varied[key][label] for key, label in labels.items()}))
        _load(combinations[-1], source, fixed)
    usable = {pair for one in combinations if not one.mistaken for pair in one.labels.items()}
    for combination in combinations:
        if not usable.issuperset(combination.labels.items()):
            raise InputError(combination.problem)
    _require_one_that_runs(combinations)
    return combinations


def _load(combination: Combination, source: str, fixed: dict[str, Any]) -> None:
    combination.mistaken = True
    try:
        scenario = load_scenario(source, fixed | combination.values)
        choose_policy(scenario)
        for key in combination.values:
            check_effect(scenario, key, scenario.source)
        trace, directory = scenario.workload.trace, scenario.catalog.directory
        if (trace and not trace_files(trace)) or (directory and not directory.exists()):
            prepare(scenario)  # for its message
        combination.mistaken = scenario.caching.sharing not in (None, *STRATEGIES)
        Setup(scenario, Catalog())
        combination.scenario = scenario
    except InputError as error:
        combination.problem = str(error)


def _require_one_that_runs(combinations: Sequence[Combination]) -> None:
    problem = ""
    for combination in combinations:
        try:
            if combination.scenario:
                prepare(combination.scenario)
                return
        except InputError as error:
            problem = problem or str(error)
    raise InputError(problem or combinations[0].problem)
