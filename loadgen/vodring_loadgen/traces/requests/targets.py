"""What each request asks for, as far as its URL shows.

A log of segments has millions of URLs, so a URL is kept as two small numbers: one for its path with a gap where the
segment's number stands, and one for that number.
"""

import re
from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

from vodring.scenario.trace import TraceKeys
from vodring_loadgen.traces.memo import Memo
from vodring_loadgen.traces.urls import Place, Queries, host_name, split_url

GAP = "\0"
_NUMBER = 2**32 - 1  # its bits in a target
NO_VIDEO, BESIDE_SEGMENTS, MANIFEST, UNMATCHED = -1, -2, -3, -4  # in place of a target


def _endings(text: str) -> frozenset[str]:
    return frozenset(text.split())


_MANIFESTS = _endings("m3u8 m3u mpd f4m")
_BESIDE = _endings("vtt webvtt srt ttml dfxp ass key cmft")
_SEGMENTS = _endings("ts m4s m4f cmfv cmfa fmp4 dash mp2t f4f")
_FILES = _endings(
    "mp4 m4v m4a mov mkv webm avi flv f4v wmv asf mpg mpeg m2ts mts ogv ogg 3gp mxf vob ismv isma mp3 aac ac3 ec3 opus"
)
_MAY_BE_SEGMENTS = _SEGMENTS | _endings("mp4 m4v m4a webm aac ac3 ec3 mp3 m2ts")
_OTHERS = _endings(
    "html htm css js mjs map json xml txt csv md yaml yml rss webmanifest wasm ico png jpg jpeg gif svg webp avif heic "
    "jxl bmp tif tiff bif woff woff2 ttf otf eot pdf doc docx xls xlsx ppt pptx zip gz tgz tar bz2 xz 7z rar exe msi "
    "dmg pkg apk deb rpm iso swf"
)
_OWN_ROUTES = re.compile(r"/$|^/(?:videos|titles|metrics|healthz|status)$")
_INITIAL = re.compile(r"(?:^|[-_.])init(?:ialization)?(?:[-_.\d]|$)", re.IGNORECASE)
_SMOOTH = re.compile(r"Fragments\(\w+=(\d{1,18})", re.IGNORECASE)
_NUMBER_FIRST = re.compile(r"segment(\d{1,18})_\d+_(?:av|a|v)\b")  # Akamai's; the second number is the rendition
_NUMBERS = re.compile(r"(?<![\d=])(?<![-_][vaf])(?<!\dx)\d{1,18}(?![\dpkx])", re.IGNORECASE)
_HASH = re.compile(r"(?=.*[a-f])[\da-f]{16,}|[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}")
_WOWZA_SESSION = re.compile(r"_w\d{5,}(?=[_.])")
_MAY_NAME_A_VIDEO = re.compile(r"(?:^|&)[a-z_]{0,10}(?:id|name|video|file|title|asset)=", re.IGNORECASE)


class Sort(Enum):
    FILE = auto()  # of video or sound, by its ending or its content type
    STREAM = auto()  # with an ending that segments have
    UNKNOWN = auto()
    NAMED_FILE = auto()  # by workload.url_pattern
    NAMED_SEGMENT = auto()


class Resource(NamedTuple):
    host: str
    path: str  # perhaps with a GAP
    sort: Sort
    title: str = ""  # by workload.url_pattern


class Targets:
    """A target is `resource << 32 | number`, with indexes into `resources` and `numbers`."""

    def __init__(self, keys: TraceKeys) -> None:
        self.resources: dict[Resource, int] = {}
        self.numbers: dict[str, int] = {"": 0}
        self.manifests: set[str] = set()  # paths
        self.queries = Queries(keys)
        self._families: dict[tuple[str, ...], tuple[int, Place]] = {}  # by all of a URL but the number at its end
        self._keys_given = keys.query_keys is not None
        self._pattern = re.compile(keys.url_pattern) if keys.url_pattern else None
        self._hosts, self._types, self._known = Memo(host_name), Memo(_by_type), Memo(self._read)

    def find(
        self, hosts: Sequence[str], urls: Sequence[str], queries: Sequence[str], types: Sequence[str]
    ) -> list[int]:
        """`urls` have no queries."""
        keys = list(zip(self._hosts.each(hosts), urls, self._types.each(types), strict=True))
        if self._pattern:
            return [self._named(host, url, query) for (host, url, _), query in zip(keys, queries, strict=True)]
        return [
            self._with_query(target, place, sort, query) if query and sort else target
            for (target, place, sort), query in zip(self._known.each(keys), queries, strict=True)
        ]

    def _with_query(self, target: int, place: Place, sort: Sort, query: str) -> int:
        matters = sort is Sort.UNKNOWN or self._keys_given or "." not in place.path or _MAY_NAME_A_VIDEO.search(query)
        if matters and (kept := self.queries.kept(place.path, query)):
            return self._target(Resource(place.host, place.path + kept.replace(GAP, "%00"), sort))
        return target

    def _read(self, key: tuple[str, str, str]) -> tuple[int, Place, Sort | None]:
        """The target; and the place and sort, where a query may still change it."""
        before, _, ending = key[1].rpartition(".")
        start = before.rstrip("0123456789")
        family, number = (key[0], start, ending, key[2]), before[len(start) :]
        if 0 < len(number) <= 18 and (known := self._families.get(family)):  # another segment of a known rendition
            return known[0] | self.numbers.setdefault(number, len(self.numbers)), known[1], None
        target, place, sort = self._read_anew(key)
        if (
            target > 0
            and sort is None
            and target & _NUMBER == self.numbers.get(number)
            and place.path.count(number) == 1
            and number
        ):
            if len(self._families) > 10**5:
                self._families.clear()
            self._families[family] = (target & ~_NUMBER, place)
        return target, place, sort

    def _read_anew(self, key: tuple[str, str, str]) -> tuple[int, Place, Sort | None]:
        host, path = split_url(key[1].partition("#")[0])
        place = Place(host or key[0], _WOWZA_SESSION.sub("", path.replace(GAP, "%00")))
        folder, _, name = place.path.rpartition("/")
        stem, dot, ending = name.rpartition(".")
        ending = ending.lower() if dot else ""
        if smooth := _SMOOTH.match(name):
            path = f"{folder}/{name[: smooth.start(1)]}{GAP}{name[smooth.end(1) :]}"
            return self._target(Resource(place.host, path, Sort.STREAM), smooth[1]), place, None
        if ending in _MANIFESTS or key[2] == "manifest" or (name.lower() == "manifest" and ".ism" in folder):
            self.manifests.add(place.path)
            return MANIFEST, place, None
        if _is_beside(place.path):
            return BESIDE_SEGMENTS, place, None
        sort = Sort.STREAM if ending in _SEGMENTS else Sort.FILE if ending in _FILES else Sort.UNKNOWN
        if sort is Sort.UNKNOWN:
            if key[2] == "video":
                sort = Sort.FILE
            elif key[2] == "other" or ending in _OTHERS or _OWN_ROUTES.search(place.path):
                return NO_VIDEO, place, None
        if ending in _MAY_BE_SEGMENTS and (span := _number_in(stem)):
            path = f"{folder}/{name[: span[0]]}{GAP}{name[span[1] :]}"
            target = self._target(Resource(place.host, path, sort), name[span[0] : span[1]])
        else:
            target = self._target(Resource(*place, sort))
        return target, place, None if sort is Sort.STREAM else sort

    def _named(self, host: str, url: str, query: str) -> int:
        assert self._pattern is not None
        own_host, path = split_url(url)
        found = self._pattern.search(f"{path}?{query.encode(errors='replace').decode()}" if query else path)
        parts = {name: text.replace(GAP, "%00") for name, text in found.groupdict("").items()} if found else {}
        if not (title := parts.get("title", "").strip("/")):
            ending = path.rpartition(".")[2].lower()
            return MANIFEST if ending in _MANIFESTS else BESIDE_SEGMENTS if _is_beside(path) else UNMATCHED
        if not (segment := parts.get("segment")):
            return self._target(Resource(own_host or host, f"/{title}", Sort.NAMED_FILE))
        path = "/".join(filter(None, (title, parts.get("rendition"), GAP)))
        return self._target(Resource(own_host or host, f"/{path}", Sort.NAMED_SEGMENT, f"/{title}"), segment)

    def _target(self, resource: Resource, number: str = "") -> int:
        resources, numbers = self.resources, self.numbers
        return resources.setdefault(resource, len(resources)) << 32 | numbers.setdefault(number, len(numbers))


def _is_beside(path: str) -> bool:
    """Subtitles, a key or an initialization segment."""
    stem, dot, ending = path.rpartition("/")[2].rpartition(".")
    ending = ending.lower() if dot else ""
    return ending in _BESIDE or (ending in _MAY_BE_SEGMENTS and bool(_INITIAL.search(stem)))


def _number_in(stem: str) -> tuple[int, int] | None:
    """The last one that is not a height, a bit rate or a track's number."""
    if first := _NUMBER_FIRST.match(stem):
        return first.span(1)
    spans = [] if _HASH.fullmatch(stem) else [found.span() for found in _NUMBERS.finditer(stem)]
    return spans[-1] if spans else None


def _by_type(content_type: str) -> str:
    text = content_type.strip().lower().replace("%2f", "/")
    if "mpegurl" in text or "dash+xml" in text:
        return "manifest"
    if text.startswith(("video/", "audio/")):
        return "video"
    return "other" if text.startswith(("text/html", "text/css", "image/", "font/")) or "json" in text else ""
