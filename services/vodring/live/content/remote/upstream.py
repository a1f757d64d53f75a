"""Every request to the user's origin goes through here, and none leaves for a URL that is not below its base."""

import asyncio
import logging
import os
import re
import time
from collections.abc import Mapping
from urllib.parse import quote, unquote, urljoin

import aiohttp
from yarl import URL

from vodring.errors import InputError
from vodring.model.topology import ORIGIN
from vodring.nodes.transport import SilentError, UnreachableError
from vodring.scenario.catalog import stays_below
from vodring.version import __version__

HEADERS_VARIABLE = "VODRING_ORIGIN_HEADERS"
PATIENCE = 10.0  # real seconds, for a head or for the next bytes of a body
_MOST_REDIRECTS = 5
_LOG_GAP = 60.0  # real seconds before the same trouble is logged again
_REDIRECTS = (301, 302, 303, 307, 308)
_HEADER = re.compile(r"([!#$%&'*+.^_`|~0-9A-Za-z-]+)[ \t]*:[ \t]*([\t -~]*)")
_OURS = re.compile("range|if-.*|accept-encoding|content-length|transfer-encoding|connection|upgrade", re.IGNORECASE)


def extra_headers() -> dict[str, str]:
    """No message shows a line, since it may be a secret."""
    headers = {}
    for number, line in enumerate(os.environ.get(HEADERS_VARIABLE, "").splitlines(), 1):
        if match := _HEADER.fullmatch(line.strip()):
            if _OURS.fullmatch(match[1]):
                raise InputError(f"{HEADERS_VARIABLE}: line {number}: vodring sets {match[1]} itself; remove it")
            headers[match[1].title()] = match[2]
        elif line.strip():
            raise InputError(f'{HEADERS_VARIABLE}: line {number} is not a header; write "Name: value" on each line')
    return headers


def _cause(error: Exception) -> str:
    """aiohttp's own texts can quote the request's headers."""
    if isinstance(error, aiohttp.ClientConnectorCertificateError):
        return "its certificate is not trusted; SSL_CERT_FILE names the authority of a private one"
    if isinstance(error, aiohttp.ClientSSLError):
        return "it does not speak TLS as expected"
    if isinstance(error, aiohttp.ClientConnectorDNSError):
        return "its name is not known"
    if isinstance(error, OSError) and error.errno and error.errno > 0:
        return os.strerror(error.errno).lower()
    return "its answer is cut short, or is not HTTP"


class Upstream:
    def __init__(self, base: str, logs: bool) -> None:
        self.base = base
        self.trouble = ""  # why the latest request that failed did so
        self.ranges_ignored = 0  # requests for a range that were answered with the whole file
        self._url = URL(base)
        self._headers = {"User-Agent": f"vodring/{__version__}", "Accept-Encoding": "identity"} | extra_headers()
        self._session: aiohttp.ClientSession | None = None
        self._closed = False
        self._logs = logs
        self._logged = -_LOG_GAP

    def failure(self, cause: str, silent: bool = False) -> UnreachableError:
        trouble, now = f"{self.base}: {cause}", time.monotonic()
        if self._logs and (trouble != self.trouble or now > self._logged + _LOG_GAP) and now > self._logged + 1:
            self._logged = now
            logging.getLogger("vodring").warning("catalog.origin: %s", trouble)
        self.trouble = trouble
        return (SilentError if silent else UnreachableError)(ORIGIN)

    async def request(self, method: str, path: str, headers: Mapping[str, str]) -> aiohttp.ClientResponse:
        """The caller releases the response. Raises UnreachableError, and ValueError for a path that leaves the base."""
        if not stays_below(path):
            raise ValueError(path)
        url = URL(str(self._url) + quote(path, safe="/=,()@:!~"), encoded=True)
        for _ in range(_MOST_REDIRECTS + 1):
            response = await self._send(method, url, headers)
            if response.status not in _REDIRECTS:
                self.ranges_ignored += response.status == 200 and "Range" in headers
                return response
            response.close()
            url = self._redirected(url, response.headers.get("Location", ""))
        raise self.failure(f"it redirects more than {_MOST_REDIRECTS} times")

    def path_of(self, response: aiohttp.ClientResponse) -> str | None:
        """Where redirects have led, or None if that needs a query."""
        return None if response.url.query_string else unquote(response.url.raw_path[len(self._url.raw_path) :])

    def _redirected(self, url: URL, location: str) -> URL:
        base = self._url
        try:
            target = URL(urljoin(str(url), location)).with_fragment(None)  # yarl's join loses the escapes of a folder
            same_server = (target.scheme, target.host, target.port) == (base.scheme, base.host, base.port)
            rest = target.raw_path[len(base.raw_path) :] if target.raw_path.startswith(base.raw_path) else ""
            if same_server and "@" not in target.raw_authority and stays_below(unquote(rest).removesuffix("/")):
                return target
        except ValueError:
            pass
        raise self.failure("it redirects to a URL that is not below catalog.origin, and that is not followed")

    async def _send(self, method: str, url: URL, headers: Mapping[str, str]) -> aiohttp.ClientResponse:
        if self._closed:
            raise UnreachableError(ORIGIN)
        self._session = self._session or aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(limit=0, keepalive_timeout=4),
            timeout=aiohttp.ClientTimeout(total=None),
            cookie_jar=aiohttp.DummyCookieJar(),
            auto_decompress=False,
        )
        try:
            async with asyncio.timeout(PATIENCE):
                return await self._session.request(
                    method, url, headers={**self._headers, **headers}, allow_redirects=False
                )
        except TimeoutError:
            raise self.failure(f"no answer in {PATIENCE:g} s", silent=True) from None
        except (aiohttp.ClientError, OSError) as error:
            raise self.failure(_cause(error)) from None

    async def read(self, response: aiohttp.ClientResponse, most: int) -> bytes:
        """Some of the body, or nothing at its end. Raises UnreachableError if it is cut short."""
        try:
            async with asyncio.timeout(PATIENCE):
                return await response.content.read(most)
        except TimeoutError:
            raise self.failure(f"no bytes for {PATIENCE:g} s", silent=True) from None
        except (aiohttp.ClientError, OSError):
            raise self.failure("a body was cut short") from None

    async def close(self) -> None:
        self._closed = True
        if self._session:
            await self._session.close()
