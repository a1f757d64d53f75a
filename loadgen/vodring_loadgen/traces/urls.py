"""From a URL to a video's id: what belongs to the id, and what is only a host, a token or a tracking parameter."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple
from urllib.parse import parse_qsl, unquote

from vodring.scenario.trace import TraceKeys
from vodring_loadgen.traces.repairs import Repairs, quoted

_ORIGIN = re.compile(r"(?:https?:)?//([^/]*)", re.IGNORECASE)
_ESCAPED_BYTE = re.compile(r"\\x([0-9a-fA-F]{2})")
_TOKEN_IN_PATH = re.compile(
    r"/(?:[^/]{0,500}[~&_])?(?:hdntl|hmac|token|exp|expires|signature)=[^/]*(?=/)|;jsessionid=.*"
)
_NAMES_A_VIDEO = re.compile(r"(?:video|asset|content|media|movie|title|clip|episode|stream|file)?[_-]?(?:id|name|)|vid")
_IN_SCRIPTS_ONLY = ("v", "f", "path", "src")  # beside a file's name, `v` is its version
_NAMES_NONE = re.compile(
    r".*(?:token|sig|expir|session|auth|hash|hmac|cmcd).*|(?:utm_|x-amz-|x-goog-).*|"
    r"t|e|st|md5|start|end|_|cb|sid|policy|key-pair-id|hdnts|range|autoplay"
)
_FILE_NAME = re.compile(r"\.(?!php$|aspx?$|ashx$|jsp$|cgi$|do$)[a-z][a-z0-9]{1,4}$", re.IGNORECASE)


class Place(NamedTuple):
    host: str
    path: str  # with the part of the query that is kept


def split_url(url: str) -> Place:
    """`url` has no query. The path starts with a slash, and its %-escapes are read."""
    origin = _ORIGIN.match(url)
    path = url[origin.end() :] if origin else url
    if "%" in path or not path.isascii() or "\\" in path:
        raw = _ESCAPED_BYTE.sub(r"%\1", path).encode("utf-8", "surrogateescape")
        path = unicodedata.normalize("NFC", unquote(raw, errors="backslashreplace"))
    if "=" in path:
        path = _TOKEN_IN_PATH.sub("", path)
    return Place(host_name(origin[1]) if origin else "", "/" + path.lstrip("/"))


def host_name(text: str) -> str:
    name = re.sub(r":\d+$", "", text.strip().lower()).strip("-_.")
    return name if name.isascii() else name.encode("utf-8", "replace").decode()


def is_url(text: str) -> bool:
    return text.startswith("/") or bool(_ORIGIN.match(text))


class Queries:
    """Keeps the parameters that say which video is meant, and remembers which others might have."""

    def __init__(self, keys: TraceKeys) -> None:
        self._given = keys.query_keys
        self._doubts: dict[str, set[str]] = {}  # by path, the parameters that were dropped
        self._kept: set[str] = set()

    def kept(self, path: str, query: str) -> str:
        """Empty, or like "?id=7"."""
        pairs = parse_qsl(query.encode("utf-8", "replace").decode(), errors="backslashreplace")
        if self._given is not None:
            return _written(pair for pair in pairs if pair[0] in self._given)
        # A script needs its query to know the video. A file, or an id under /videos/, most likely does not.
        script = not _FILE_NAME.search(path) and not path.startswith("/videos/")
        kept = []
        for key, value in pairs:
            names_one = bool(key and _NAMES_A_VIDEO.fullmatch(key.lower()))
            if script and (names_one or key in _IN_SCRIPTS_ONLY):
                kept.append((key, value))
                self._kept.add(key)
            elif (names_one or not _FILE_NAME.search(path)) and may_name_content(key):
                self._doubt(path, key)
        return _written(kept)

    def _doubt(self, path: str, key: str) -> None:
        if len(self._doubts) < 10_000 and len(doubts := self._doubts.setdefault(path, set())) < 10:
            doubts.add(key)

    def report(self, paths: Iterable[str], repairs: Repairs) -> list[str]:
        """`paths` are those of the videos. Returns the parameters that it has pointed out."""
        dropped = sorted({key for path in paths for key in self._doubts.get(path, ())})
        if dropped:
            what = f"the query parameters {', '.join(map(quoted, dropped[:8]))} were not taken as part of a video's id"
            example = ", ".join(map(quoted, [*sorted(self._kept), dropped[0]]))
            advice = f"list those that name the video, like workload.query_keys = [{example}], or [] if none does"
            repairs.guess(what, "query_keys", advice)
        return dropped


@lru_cache(maxsize=1024)
def may_name_content(key: str) -> bool:
    return not _NAMES_NONE.fullmatch(key.lower())


def _written(pairs: Iterable[tuple[str, str]]) -> str:
    query = "&".join(f"{key}={value}" for key, value in sorted(pairs))
    return query and f"?{query}"


def video_ids(places: list[Place], keys: TraceKeys, repairs: Repairs) -> list[str]:
    """A path without its first slash or /videos/. Its host stands before it only if another host has that path too."""
    paths = {path for _, path in places}
    ids = [id_in_path(path) if path.removeprefix("/videos") not in paths else path[1:] for _, path in places]
    hosts = Counter(path for host, path in set(places) if host)
    shared = [place for place in places if hosts[place.path] > 1 and place.host]
    if keys.hosts == "same" or not shared:
        return ids
    if keys.hosts is None:
        what = f"paths that several hosts have, like {quoted(shared[0].path)}, were taken as different videos"
        repairs.guess(what, "hosts", 'set workload.hosts to "same" if they serve the same files, or else to "separate"')
    return [
        f"{host}/{name}" if host and hosts[path] > 1 else name for (host, path), name in zip(places, ids, strict=True)
    ]


def id_in_path(path: str) -> str:
    return path.removeprefix("/videos/").lstrip("/")
