"""All the titles of a folder or server, and which files belong to them."""

import posixpath
from collections.abc import Iterable
from dataclasses import replace

from vodring.live.content.manifests.outline import is_manifest
from vodring.live.content.manifests.reading import Reading
from vodring.model.catalog import Catalog, Title, Video

# What packagers leave beside a title without naming it in a manifest.
_LEFTOVERS = (".ts", ".m4s", ".m4f", ".cmfv", ".cmfa", ".cmft", ".aac", ".vtt", ".srt", ".key", ".keyinfo", ".tmp",
              ".jpg", ".jpeg", ".png", ".webp", ".json", ".txt", ".xml", ".html", ".log")  # fmt: skip


class Titles:
    """`update` is for one thread at a time; others may read meanwhile."""

    def __init__(self) -> None:
        self.readings: dict[str, Reading] = {}  # by top manifest
        self.by_id: dict[str, Title] | None = None  # replaced at each change; None before the first update
        self.problems: list[str] = []
        self._owners: dict[str, tuple[str, ...]] = {}  # top manifests, by file
        self._folders: set[str] = set()

    def remember(self, catalog: Catalog) -> None:
        self.update(Reading.of(title) for title in catalog.titles() if title.renditions[0].title)

    def whole(self) -> list[Title]:
        """Those that could be read."""
        return list((self.by_id or {}).values())

    def owns(self, path: str) -> bool:
        return path in self._owners

    def is_video(self, path: str) -> bool:
        """Whether a file is a plain video, and no part of a title."""
        if (reading := self.readings.get(path)) and len(reading.named) == 1:
            return True  # it only has a manifest's name
        if path in self._owners or is_manifest(path) or path.endswith(".key"):
            return False
        return not (path.lower().endswith(_LEFTOVERS) and posixpath.dirname(path) in self._folders)

    def is_document(self, path: str) -> bool:
        """Whether a file that is passed on is one that a readable title needs, or a key."""
        readings = map(self.readings.get, self._owners.get(path, ()))
        return path.endswith(".key") or any(reading and reading.title for reading in readings)

    def forget_oldest(self) -> str:
        self._remove(manifest := next(iter(self.readings)))
        return manifest

    def outdated_by(self, path: str, version: str | None) -> list[str]:
        """The top manifests to read anew, given that a file has this version now, or is absent."""
        if path not in self._owners:
            return [path] if is_manifest(path) and version else []
        readings = filter(None, map(self.readings.get, self._owners.get(path, ())))
        return [reading.manifest for reading in readings if reading.versions.get(path, version) != version]

    def update(self, readings: Iterable[Reading]) -> None:
        """`readings` may be lazy, and ask `owns` about those before them."""
        changed = self.by_id is None
        for reading in readings:
            changed = True
            self._put(reading)
        if changed:
            self._folders = {folder for reading in self.readings.values() for folder in reading.folders}
            self.problems = sorted({reading.problem for reading in self.readings.values() if reading.problem})
            self.by_id = self._shared()

    def _put(self, reading: Reading) -> None:
        manifest, old = reading.manifest, self.readings.get(reading.manifest)
        if reading.versions.get(manifest, "") is None and reading.problem.endswith("no such file"):
            self._remove(manifest)
            return
        self.readings[manifest] = reading
        for path in reading.named - (old.named if old else set()):
            self._owners[path] = (*self._owners.get(path, ()), manifest)
        self._disown(manifest, old.named - reading.named if old else ())
        # A media playlist is a title of its own only while no master playlist names it.
        for path in [path for path in reading.named if path in self.readings]:
            if len(self._owners[path]) > 1 and sum(map(is_manifest, self.readings[path].named)) == 1:
                self._remove(path)

    def _remove(self, manifest: str) -> None:
        reading = self.readings.pop(manifest, None)
        self._disown(manifest, reading.named if reading else ())

    def _disown(self, manifest: str, paths: Iterable[str]) -> None:
        for path in paths:
            if others := tuple(owner for owner in self._owners[path] if owner != manifest):
                self._owners[path] = others
            else:
                del self._owners[path]

    def _shared(self) -> dict[str, Title]:
        """In order of id. Where titles have the same rendition, as HLS and DASH over one set of files do, it belongs
        to the one with the most renditions, so that it is cached and counted once."""
        first: dict[str, Video] = {}
        titles = {}
        whole = [(reading.title, reading.contents) for reading in self.readings.values() if reading.title]
        for title, contents in sorted(whole, key=lambda pair: (-len(pair[0].videos), pair[0].id)):
            videos = tuple(map(first.setdefault, contents, title.videos))
            rungs = len(title.renditions)
            titles[title.id] = replace(title, renditions=videos[:rungs], audio=videos[rungs:])
        return dict(sorted(titles.items()))
