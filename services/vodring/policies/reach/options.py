"""The [caching.reach] table."""

from pydantic import Field

from vodring.policies.base import Options
from vodring.scenario.units import Share


class ReachOptions(Options):
    head_room: Share = 0.25  # the most of a proxy's cache that heads may take
    local_starts: Share = 0.93  # of views; only above it do the heads of unpopular titles give way to bodies
    margin: Share = 0.05  # by which bytes must be worth more than those that they displace
    copies: bool = True  # of bodies, behind LAN links that would saturate
    link_use: Share = Field(0.7, gt=0)  # of a LAN or metro link's rate, above which copies are made
    neighbor_cost: Share = 0.1  # of a byte from a neighbouring group, beside one from the origin
