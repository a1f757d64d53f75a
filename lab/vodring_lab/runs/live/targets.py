"""What the user says of the servers to load: their URLs, and headers to send them."""

import re
from collections.abc import Iterable, Sequence
from urllib.parse import urlsplit, urlunsplit

from yarl import URL

from vodring.errors import InputError

_HEADER = re.compile(r"([!#$%&'*+.^_`|~0-9A-Za-z-]+):[ \t]*([^\x00-\x08\x0a-\x1f\x7f]*)")
_PLAYERS_OWN = ("range", "if-range", "content-length", "transfer-encoding", "accept-encoding")


def base_url(target: str) -> str:
    """Without a final /videos, and ready to be sent. A query stays as it was written, since it may be signed."""
    try:
        parts = urlsplit(target.strip())
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            base = URL(urlunsplit((parts.scheme, parts.netloc, parts.path, "", "")))
            return str(base).rstrip("/").removesuffix("/videos") + (f"?{parts.query}" if parts.query else "")
    except ValueError:
        pass
    raise InputError(f'{target.partition("?")[0]}: not a URL; write it like "http://127.0.0.1:8080"')


def shown(url: str) -> str:
    """For messages and results: without the query, user and password, which may be secret."""
    parts = urlsplit(url)
    return urlunsplit((parts.scheme, parts.netloc.rpartition("@")[2], parts.path, "", ""))


def target_names(urls: Sequence[str]) -> list[str]:
    """Targets that differ only in what is not shown are numbered."""
    names: dict[str, str] = {}
    for url in dict.fromkeys(urls):
        alike = sum(shown(other) == shown(url) for other in names)
        names[url] = shown(url) + (f" ({alike + 1})" if alike else "")
    return [names[url] for url in urls]


def parse_headers(options: Iterable[str]) -> dict[str, str]:
    """A name that is given twice gets both values, as a list."""
    headers: dict[str, str] = {}
    for number, option in enumerate(options, 1):
        match = _HEADER.fullmatch(option.strip(" \t"))
        if match is None:  # its text may hold a token, so it is not repeated
            raise InputError(f"--header number {number}: write NAME: VALUE on one line, like 'Host: videos.example'")
        if match[1].lower() in _PLAYERS_OWN or match[1].lower().startswith("x-vodring-"):
            raise InputError(f"--header {match[1]}: the players set or rely on this header themselves; leave it out")
        name = next((name for name in headers if name.lower() == match[1].lower()), match[1])
        if name in headers and name.lower() in ("host", "authorization"):
            raise InputError(f"--header {name}: it is given twice, and a request has only one")
        between = "; " if name.lower() == "cookie" else ", "
        headers[name] = headers[name] + between + match[2] if name in headers else match[2]
    return headers
