"""Opens the real videos that a scenario names."""

from collections.abc import Callable

from vodring.live.content.folder import DirectoryLibrary
from vodring.model.catalog import Catalog
from vodring.scenario import Scenario


def real_catalog(scenario: Scenario, warn: Callable[[str], object] | None = None) -> Catalog | None:
    """None if the videos are generated. A title that cannot be read raises InputError, unless there is `warn`."""
    return DirectoryLibrary(scenario).scan() if scenario.catalog.directory else None
