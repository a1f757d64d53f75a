"""The ways in which a player's request fails, beyond those that nodes know of."""

from vodring.nodes.transport import SourceError, UnreachableError


class CorruptError(SourceError):
    """The answer was not the bytes asked for."""


class CutShortError(UnreachableError):
    """The answer began, and ended before its last byte."""


class StatusError(SourceError):
    """An HTTP status that has no meaning of its own here."""

    def __init__(self, what: str, status: int = 0) -> None:
        super().__init__(what)
        self.status = status


def is_outage(error: SourceError) -> bool:
    """Might another server do better?"""
    return isinstance(error, UnreachableError) or (isinstance(error, StatusError) and error.status >= 500)


def describe(error: SourceError) -> str:
    """As `errors` in a result has it: "unreachable: proxy-1-2"."""
    name = "cut short" if isinstance(error, CutShortError) else type(error).__name__.removesuffix("Error").lower()
    return f"{name}: {error.node}"
