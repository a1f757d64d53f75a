"""Opens the real videos that a scenario names: a folder, or the user's own origin."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING

from vodring.errors import InputError
from vodring.live.content.folder import DirectoryLibrary
from vodring.live.content.library import RealLibrary
from vodring.model.catalog import Catalog
from vodring.nodes.transport import UnreachableError
from vodring.scenario import Scenario

if TYPE_CHECKING:
    from vodring.live.content.remote.library import RemoteLibrary

_MOST_TOLD = 5  # problems in one message


def open_library(scenario: Scenario) -> RealLibrary:
    return DirectoryLibrary(scenario) if scenario.catalog.directory else _remote(scenario, logs=True)


def _remote(scenario: Scenario, logs: bool = False) -> "RemoteLibrary":
    from vodring.live.content.remote.library import RemoteLibrary  # aiohttp is slow to import, and a folder needs none

    return RemoteLibrary(scenario, logs)


def real_catalog(scenario: Scenario, warn: Callable[[str], object] | None = None) -> Catalog | None:
    """None if the videos are generated. A title that cannot be read raises InputError, unless there is `warn`."""
    settings = scenario.catalog
    if settings.directory:
        library = DirectoryLibrary(scenario)
        catalog, problems, where = library.scan(), library.titles.problems, f"catalog.directory: {settings.directory}/"
    elif settings.origin:
        with ThreadPoolExecutor(1) as thread:  # the caller may be inside an event loop
            catalog, problems = thread.submit(lambda: asyncio.run(_listed(_remote(scenario), settings.paths))).result()
        where = "catalog.paths: "
    else:
        return None
    told = [where + problem for problem in problems[:_MOST_TOLD]]
    told += [f"and {len(problems) - _MOST_TOLD:,} more"] if len(problems) > _MOST_TOLD else []
    if told and warn is None:
        raise InputError(f"{scenario.source}: " + "; ".join(told))
    if told and warn:
        warn("These are left out of the catalogue, and their files are passed on uncached:\n  " + "\n  ".join(told))
    return catalog


async def _listed(library: "RemoteLibrary", paths: tuple[str, ...]) -> tuple[Catalog, list[str]]:
    """In the order of `paths`, titles first."""
    videos, problems = [], []
    try:
        for path in paths:
            found = await library.look_up(path, wait=True)
            reading = library.titles.readings.get(path)
            if found.video:
                videos.append(found.video)
            elif not (reading and reading.title):
                problems.append(reading.problem if reading else f"{path}: {found.unplayable}")
    except UnreachableError:
        problems.append(f"{path}: it cannot be fetched ({library.trouble})")
    finally:
        await library.close()
    titles = library.titles.by_id or {}
    return Catalog(videos, [titles[path] for path in paths if path in titles]), problems
