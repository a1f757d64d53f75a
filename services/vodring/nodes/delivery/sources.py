"""Where a response may fetch the bytes that its node lacks."""

import asyncio
from collections.abc import Sequence

from vodring.sharing.base import Offer, Way


class Sources:
    """For one view, or one relayed request."""

    __slots__ = ("fallbacks", "lookup", "offers", "outdated", "owner", "view")

    def __init__(self, fallbacks: Sequence[Way]) -> None:
        self.offers: Sequence[Offer] = ()  # for some spans, best first
        self.fallbacks = fallbacks  # for any span, best first
        self.lookup: asyncio.Task[None] | None = None  # the offers are not known until it is done
        self.outdated = False
        self.owner = ""  # in a cluster hashed by video: the other proxy that caches it
        self.view = ""  # the next fetch tells of a new view at this proxy
