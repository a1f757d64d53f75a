"""Where a scenario names files and folders, which differ from machine to machine."""

from collections.abc import Iterator
from typing import Any, NamedTuple

_KEYS = (("catalog", "directory"), ("catalog", "movie"), ("workload", "trace"), ("viewers", "trace"),
         ("caching", "policy"), ("sites", "policy"))  # fmt: skip


class NamedPath(NamedTuple):
    section: str
    key: str
    table: dict[str, Any]  # the one that has the key
    path: str
    rest: str  # a policy's ":Class"

    def move_to(self, path: str) -> None:
        self.table[self.key] = path + self.rest


def named_paths(document: dict[str, Any]) -> Iterator[NamedPath]:
    """`document` is laid out like a scenario file, and need not be valid."""
    for section, key in _KEYS:
        found = document.get(section)
        for table in found if isinstance(found, list) else [found]:
            value = table.get(key) if isinstance(table, dict) else None
            if not isinstance(table, dict) or not (isinstance(value, str) or type(value) is int):  # a folder "2024"
                continue
            if key != "policy":
                yield NamedPath(section, key, table, str(value), "")
            elif ".py:" in str(value):
                path, colon, class_name = str(value).rpartition(":")
                yield NamedPath(section, key, table, path, colon + class_name)
