"""HTTP dates."""

from datetime import UTC
from email.utils import parsedate_to_datetime


def read_time(header: str | None) -> float | None:
    """Unix time, or None for anything but one date."""
    if header is None:
        return None
    try:
        moment = parsedate_to_datetime(header)
    except (ValueError, OverflowError, IndexError):
        return None
    if header.count(",") > 1:  # a list of dates is no date
        return None
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
