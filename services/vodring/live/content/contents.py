"""One node's catalogue of real videos and titles, and the log of its changes, from which other nodes catch up."""

import itertools
import secrets
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from vodring.live.content.exchange import write_catalog, write_entries
from vodring.live.content.segment_files import SegmentFile, SegmentFiles
from vodring.model.catalog import Title, Video
from vodring.nodes.host import Host

_MOST_LOGGED = 50_000  # changes; a node that is further behind is told everything


def _signature(title: Title | None) -> object:
    return title and ([(video.id, video.version) for video in title.videos], title.byte_rates)


class Contents:
    def __init__(self, host: Host) -> None:
        self.revision = secrets.randbits(48)  # rises with each change; a restarted node starts somewhere else
        self.titles = {title.id: title for title in host.catalog.titles() if title.renditions[0].title}
        self._host = host
        self._files = SegmentFiles()
        self._log: dict[str, int] = {}  # the revision of each id's last change, oldest first
        self._logged_since = self.revision
        for title in self.titles.values():
            self._files.add(title)

    def at(self, path: str) -> Video | list[SegmentFile] | None:
        return self._files.get(path) or self._host.catalog.get(path)

    def plain_videos(self) -> list[Video]:
        return [video for video in self._host.catalog if not video.title]

    def learn_video(self, video_id: str, video: Video | None) -> None:
        old = self._host.catalog.get(video_id)
        if (old and old.version) != (video and video.version):
            self._host.learn(video_id, video)
            self._note(video_id)

    def learn_titles(self, titles: Iterable[Title], gone: Iterable[str]) -> None:
        changed = {title.id: title for title in titles if _signature(title) != _signature(self.titles.get(title.id))}
        for title_id in [*gone, *changed]:
            if old := self.titles.pop(title_id, None):
                self._drop(old, changed.get(title_id))
        for title in changed.values():
            for video in title.videos:
                self._host.learn(video.id, video)
            # A rendition that has not changed stays the same object, and so stays cached.
            videos = tuple(self._host.catalog.get(video.id) or video for video in title.videos)
            rungs = len(title.renditions)
            self.titles[title.id] = adopted = replace(title, renditions=videos[:rungs], audio=videos[rungs:])
            self._host.catalog.put_title(adopted)
            self._files.add(adopted)
            self._note(title.id)

    def _drop(self, old: Title, new: Title | None) -> None:
        kept = {video.id for video in new.videos} if new else set()
        for video in old.videos:
            if video.title == old.id and video.id not in kept:
                self._host.learn(video.id, None)
        self._files.remove(old)
        self._host.catalog.remove_title(old.id)
        self._note(old.id)

    def _note(self, changed: str) -> None:
        self.revision += 1
        self._log.pop(changed, None)
        self._log[changed] = self.revision
        if len(self._log) > 2 * _MOST_LOGGED:
            self._log = dict(itertools.islice(self._log.items(), _MOST_LOGGED, None))
            self._logged_since = next(iter(self._log.values()))

    def changes(self, known: int | None) -> dict[str, Any]:
        """Since the revision `known`. If that is too old or not ours, `gone` is None and all the rest is given."""
        catalog = self._host.catalog
        if known is None or not self._logged_since <= known <= self.revision:
            return write_catalog(catalog) | {"revision": self.revision, "gone": None}
        ids = list(itertools.takewhile(lambda changed: self._log[changed] > known, reversed(self._log)))
        titles = [self.titles[title_id] for title_id in ids if title_id in self.titles]
        gone = [changed for changed in ids if changed not in self.titles and not catalog.get(changed)]
        return write_entries(filter(None, map(catalog.get, ids)), titles) | {"revision": self.revision, "gone": gone}
