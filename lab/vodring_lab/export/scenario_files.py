"""The scenario as the containers read it, with a copy of every file that it names."""

import os
from pathlib import Path, PurePath
from typing import Any

from vodring.scenario import Scenario
from vodring.scenario.changes import own_policies
from vodring_lab.export.folder import Files
from vodring_lab.export.formats import to_toml
from vodring_loadgen.traces.files import trace_files

SCENARIO_FILE = "scenario.toml"


def scenario_files(scenario: Scenario, elsewhere: dict[str, str]) -> Files:
    """`elsewhere` gives the containers' value for catalog.directory, catalog.origin or workload.trace."""
    table, copies = scenario.to_dict(), _Copies()
    copies.carry_policies([table["caching"], table["sites"], table["changes"]], sorted(own_policies(scenario)))
    for holder, key in [(table["catalog"], "movie"), *((kind, "trace") for kind in table["viewers"])]:
        if key in holder:
            holder[key] = copies.carry(Path(holder[key]), key)
    if (trace := scenario.workload.trace) and "workload.trace" not in elsewhere:
        table["workload"]["trace"] = copies.carry(trace, "trace") if trace.is_file() else copies.carry_logs(trace)
    for dotted, value in elsewhere.items():
        section, key = dotted.split(".")
        table[section][key] = value
    return {
        SCENARIO_FILE: "# Written by `vodring export`, with every key filled in.\n" + to_toml(table),
        **copies.files,
    }


def is_plain(name: str) -> bool:
    """Can a ConfigMap have it as a key?"""
    return name.isascii() and all(letter.isalnum() or letter in "-_." for letter in name)


class _Copies:
    def __init__(self) -> None:
        self.files = Files()
        self._names: dict[Path, str] = {}

    def carry(self, file: Path, stem: str) -> str:
        """Returns the copy's name: the file's own if that is plain, or else `stem` with the file's endings."""
        if file not in self._names:
            own = is_plain(file.name) and not file.name.startswith(".")
            self._names[file] = self._unused(file.name if own else stem + "".join(filter(is_plain, file.suffixes[-2:])))
            self.files[self._names[file]] = file
        return self._names[file]

    def carry_logs(self, trace: Path) -> str:
        """The files of a folder or a pattern go into one folder. They keep their names, which give their order."""
        folder, files = self._unused("logs"), trace_files(trace)
        root = os.path.commonpath([file.parent for file in files])
        for file in files:
            # A pattern can match a name that a folder's listing would pass over.
            parts = (f"log{part}" if part[0] in "._" else part for part in file.relative_to(root).parts)
            self.files["/".join((folder, *parts))] = file
        return folder

    def carry_policies(self, value: Any, own: list[str]) -> None:
        """Wherever a table has a policy. A change may give one of the scenario's `own` without its folder."""
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            if isinstance(item, dict | list):
                self.carry_policies(item, own)
            elif str(key).rpartition(".")[2] == "policy" and ".py:" in str(item):
                named = (known for known in own if PurePath(known).name == PurePath(item).name)
                file, _, class_name = (item if item in own else next(named)).rpartition(":")
                value[key] = f"{self.carry(Path(file), 'policy')}:{class_name}"

    def _unused(self, name: str) -> str:
        taken = {other.casefold() for other in (SCENARIO_FILE, *self.files)}  # some file systems ignore case
        return next(
            free
            for n in range(1, len(taken) + 2)
            if (free := name if n == 1 else f"{n}-{name}").casefold() not in taken
        )
