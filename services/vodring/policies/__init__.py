"""What a cache keeps: one file a policy. The names below are what a policy of your own is written against."""

from vodring.model.catalog import Video
from vodring.policies.base import Advice, Cache, Change, Drop, Hold, Leave, Options, Policy, Reject, Site, View
from vodring.scenario.units import Duration, Share, ShareOrSize, Size

__all__ = [
    "Advice", "Cache", "Change", "Drop", "Duration", "Hold", "Leave", "Options", "Policy", "Reject", "Share",
    "ShareOrSize", "Site", "Size", "Video", "View",
]  # fmt: skip
