"""What a cache keeps: one file a policy. The names below are what a policy of your own is written against."""

from vodring.model.catalog import Video
from vodring.policies.base import (
    Advice,
    Cache,
    Change,
    Drop,
    DropSpan,
    Hold,
    HoldSpan,
    Leave,
    Options,
    Policy,
    Reject,
    Request,
    Site,
    View,
)
from vodring.scenario.units import Duration, Share, ShareOrSize, Size

__all__ = [
    "Advice", "Cache", "Change", "Drop", "DropSpan", "Duration", "Hold", "HoldSpan", "Leave", "Options", "Policy",
    "Reject", "Request", "Share", "ShareOrSize", "Site", "Size", "Video", "View",
]  # fmt: skip
