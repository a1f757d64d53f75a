"""The private port: what nodes ask of each other, and the faults and changes that steer the network."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from aiohttp import web
from pydantic import ValidationError

from vodring.errors import InputError
from vodring.live.content.listing import Listing
from vodring.live.http.documents import document, refusal
from vodring.live.http.reply import FramedReply
from vodring.live.http.serving import Responses, Serving
from vodring.live.peers import frames, messages
from vodring.live.peers.client import FETCH_HEADER
from vodring.live.steering.events import Event, Question, Schedule
from vodring.live.steering.log import SteeringLog
from vodring.model.link import Link
from vodring.nodes.node import Node
from vodring.nodes.transport import SourceError, StaleError, UnreachableError

_HEAD = f"HTTP/1.1 200 OK\r\n{FramedReply.HEADERS}"


class MalformedError(Exception):
    pass


@contextmanager
def _checking() -> Iterator[None]:
    """Around the reading of a request only, so that a node's own mistakes are not blamed on the sender."""
    try:
        yield
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        raise MalformedError(f"{'.'.join(map(str, first['loc'])) or 'the body'}: {first['msg']}") from None
    except (ValueError, RecursionError) as error:
        raise MalformedError(str(error)) from None


class PrivateRoutes:
    def __init__(self, responses: Responses, listing: Listing | None, steering: SteeringLog) -> None:
        self._steering = steering
        self._responses = responses
        self._listing = listing
        self._host = responses.host
        self._nodes = frozenset(self._host.setup.topology.nodes)
        self._posts = {
            "/message": self._hear,
            "/catalog": self._tell_catalog,
            "/holdings": self._tell_holdings,
            "/faults": self._schedule,
            "/steering/check": self._check_event,
            "/steering/apply": self._apply_event,
            "/steering/news": self._tell_news,
        }

    async def handle(self, request: web.BaseRequest) -> web.StreamResponse:
        try:
            if (request.method, request.path) == ("GET", "/fetch"):
                return await self._fetch(request)
            if request.method != "POST" or request.path not in self._posts:
                return refusal(404, "no such route; viewers use the public port")
            return await self._post(request)
        except SourceError as error:
            return refusal(frames.ERRORS[type(error)][1], "", {frames.ERROR_HEADER: frames.write_error(error)})
        except MalformedError as error:
            return refusal(400, f"malformed: {error!s:.200}")
        except InputError as error:
            return refusal(400, f"{error!s:.2000}".encode(errors="replace").decode())

    async def _post(self, request: web.BaseRequest) -> web.Response:
        limits = self._host.setup.scenario.limits
        # A web page cannot send this type to another origin, so a browser on this machine cannot post here.
        if request.content_type != "application/json":
            return refusal(415, "send application/json")
        if request.content_length is None or request.content_length > limits.message:
            return refusal(413, f"a message needs a Content-Length of at most {limits.message} bytes (limits.message)")
        try:
            async with asyncio.timeout(limits.idle):
                body = await request.content.read()
        except TimeoutError:
            return refusal(408, f"a message must arrive within {limits.idle:g} s (limits.idle)")
        return document(await self._posts[request.path](body))

    async def _reach(self, path: tuple[Link, ...] = ()) -> Node:
        await self._host.links.passable(path)
        if self._host.node is None:
            raise UnreachableError(self._host.name)
        return self._host.node

    async def _hear(self, body: bytes) -> dict[str, Any]:
        with _checking():
            message = messages.read_message(body, self._host.setup.topology.tracker_of)
            path = self._path_to(message.sender)
            # A peer may know of a real file before this node does, but generated videos are the same everywhere.
            if not self._listing and not all(self._host.catalog.get(held.video_id) for held in message.holdings):
                raise ValueError("a holding of no such video; was the sender given another scenario?")
        return messages.write_answer((await self._reach(path)).hear(message))

    async def _tell_catalog(self, body: bytes) -> dict[str, Any]:
        with _checking():
            question = messages.CatalogQuestion.model_validate_json(body)
        if self._listing is None or self._host.role != "origin":
            raise MalformedError("only an origin of real files has a catalogue to ask about")
        await self._reach()
        return await self._listing.answer(question.id, question.known, question.look)

    async def _tell_holdings(self, body: bytes) -> dict[str, Any]:
        with _checking():
            question = messages.HoldingsQuestion.model_validate_json(body)
        node = await self._reach()
        return {video.id: node.known_holdings(video) for video in map(self._host.catalog.get, question.ids) if video}

    async def _schedule(self, body: bytes) -> dict[str, Any]:
        with _checking():
            schedule = Schedule.model_validate_json(body)
        self._steering.schedule(schedule)
        return {}

    async def _check_event(self, body: bytes) -> dict[str, Any]:
        with _checking():
            event = Event.model_validate_json(body)
        return self._steering.check(event)

    async def _apply_event(self, body: bytes) -> dict[str, Any]:
        with _checking():
            event = Event.model_validate_json(body)
        self._steering.check(event)
        self._steering.take([event])
        return {}

    async def _tell_news(self, body: bytes) -> dict[str, Any]:
        with _checking():
            question = Question.model_validate_json(body)
        return self._steering.answer(question).model_dump(mode="json")

    def _path_to(self, sender: str) -> tuple[Link, ...]:
        if sender not in self._nodes or sender == self._host.name:
            raise ValueError(f"no other node is named {sender}")
        return self._host.links.path(sender)

    async def _fetch(self, request: web.BaseRequest) -> web.StreamResponse:
        host, listing = self._host, self._listing
        with _checking():
            asked = messages.read_fetch(request.headers.get(FETCH_HEADER, ""))
            path = self._path_to(asked.sender)
            if any(node not in self._nodes or node == host.name for node in asked.onward):
                raise ValueError("no such route")
        if host.links.troubled:
            await host.links.passable(path)
        video = host.catalog.get(asked.video_id)
        if listing and (video is None or video.version != asked.version):
            video = await listing.check(asked.video_id)
        if video is None or video.version != asked.version:
            raise StaleError(host.name)
        if not asked.start < asked.end <= video.size:
            raise MalformedError("no such bytes")
        reply = FramedReply(request, lambda _: _HEAD)
        try:
            with Serving(self._responses, reply, path) as node:
                await node.serve_peer(asked.fetch(video), reply)
        except SourceError as error:
            return reply.fail(error)
        return reply.finish()
