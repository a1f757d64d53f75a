"""Which manifests each client has read, for the two cases in which a request for a segment does not say enough."""

import itertools

from vodring.live.content.segment_files import SegmentFile

_MOST = 50_000  # readings remembered


class ManifestReaders:
    def __init__(self) -> None:
        self._order: dict[tuple[str, str], int] = {}  # by client and manifest
        self._started: set[tuple[str, str]] = set()  # segments have been fetched since
        self._serials = itertools.count()

    def note(self, client: str, manifest: str) -> None:
        if len(self._order) >= _MOST:
            self._order.clear()
            self._started.clear()
        self._order[client, manifest] = next(self._serials)
        self._started.discard((client, manifest))

    def choose(self, client: str, users: list[SegmentFile]) -> SegmentFile:
        """Titles may have a file in common, such as a studio's opening. It counts for the one opened last."""
        return max(users, key=lambda user: self._order.get((client, user.title), -1))

    def may_start_again(self, client: str, title: str) -> bool:
        """Chromium reads a one-file rendition whole and then asks for its start again, in the same playing. A client
        that does read the top manifest therefore starts again only by reading that anew."""
        key = client, title
        under_way = key in self._started
        if key in self._order:
            self._started.add(key)
        return not under_way
