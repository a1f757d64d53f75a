"""Reads from a request who the viewer is, and how urgently it needs the bytes."""

import re
from typing import Protocol

from multidict import MultiMapping

from vodring.live.http.cmcd import read_cmcd
from vodring.model.catalog import Video
from vodring.nodes.setup import Setup
from vodring.nodes.transport import PLACEMENT, Ask

SESSION_HEADER = "X-Playback-Session-Id"
ACCOUNT_HEADER = "X-Vodring-Account"
LEAD_HEADER = "X-Vodring-Buffered"
OPENS_HEADER = "X-Vodring-Opens"
OWN_LINK_HEADER = "X-Vodring-Own-Link"

_ACCOUNT = re.compile(rf"(?!{PLACEMENT}$)[\w.-]{{1,64}}", re.ASCII)


class Request(Protocol):
    """What is read of aiohttp's request."""

    @property
    def headers(self) -> MultiMapping[str]: ...

    @property
    def raw_path(self) -> str: ...

    @property
    def query(self) -> MultiMapping[str]: ...

    @property
    def remote(self) -> str | None: ...


def client_of(request: Request) -> str:
    return f"{request.remote} {request.headers.get('User-Agent', '')[:128]}"


def account_of(request: Request) -> str:
    account = request.headers.get(ACCOUNT_HEADER, "")
    return account if account and _ACCOUNT.fullmatch(account) else ""


class Asks:
    def __init__(self, setup: Setup) -> None:
        self._proxies = frozenset(setup.topology.proxies)
        self._speedup = setup.scenario.live.speedup

    def make(self, request: Request, video: Video, start: int, end: int, ranged: bool) -> Ask:
        """For real-world bytes [start, end). A player may begin a title at any segment, so each can open a view."""
        headers = request.headers
        ask = Ask(video, start, end, headers.get(SESSION_HEADER, "")[:128], ranged=ranged, opens=bool(video.title))
        query = request.raw_path.partition("?")[2]
        if LEAD_HEADER in headers and (lead := headers[LEAD_HEADER]).isascii() and lead.isdigit() and len(lead) < 12:
            ask.lead = int(lead) / 1000
        if not (ask.viewer and LEAD_HEADER in headers) and (
            "CMCD=" in query or "CMCD-Session" in headers or "CMCD-Request" in headers
        ):
            session, buffered = read_cmcd(headers, query)
            if session and not ask.viewer:
                ask.viewer, ask.opens = session, True
            ask.lead = ask.lead or (buffered or 0.0) * self._speedup
        if not ask.viewer:
            ask.viewer, ask.identified = client_of(request), False
        if ACCOUNT_HEADER in headers:
            ask.account = account_of(request)
        if OPENS_HEADER in headers:
            ask.opens = headers[OPENS_HEADER] == "1"
        ask.own_link = OWN_LINK_HEADER in headers
        if query and request.query.get("via") in self._proxies:
            ask.via = request.query["via"]
        return ask
