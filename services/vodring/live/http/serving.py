"""A node's responses that are under way: a crash ends them, and while they wait they show that the node is alive."""

import asyncio

from vodring.live.http.reply import FramedReply, Reply
from vodring.model.link import Link
from vodring.nodes.host import Host
from vodring.nodes.node import Node
from vodring.nodes.transport import SourceError, UnreachableError

_BEAT = 0.2  # real seconds; a sign of life comes within two, well inside the least patience


class Responses:
    def __init__(self, host: Host) -> None:
        self.host = host
        self.under_way: dict[Serving, None] = {}

    async def show_life(self) -> None:
        while True:
            await asyncio.sleep(_BEAT)
            for response in self.under_way:
                if isinstance(response.reply, FramedReply) and not self.host.links.blocked(response.path):
                    response.reply.show_life()


class Serving:
    """The span of one response. Entering it gives the node, if that is up."""

    __slots__ = ("_responses", "_task", "path", "reply")

    def __init__(self, responses: Responses, reply: Reply, path: tuple[Link, ...]) -> None:
        self._responses = responses
        self.reply = reply
        self.path = path

    def __enter__(self) -> Node:
        host, task = self._responses.host, asyncio.current_task()
        if host.node is None or task is None:
            raise UnreachableError(host.name)
        self._task = task
        host.serving[task] = self._responses.under_way[self] = None
        return host.node

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        del self._responses.host.serving[self._task], self._responses.under_way[self]
        if kind is not None and not issubclass(kind, SourceError) and self.reply.begun:
            self.reply.abort()
