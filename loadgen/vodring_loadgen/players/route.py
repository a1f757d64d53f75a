"""Which node a player asks: its own proxy, the node that it was redirected to, or another proxy after a failure."""

from collections.abc import Mapping

from vodring.model.topology import ORIGIN, Topology
from vodring.nodes.transport import RedirectError, SourceError, UnreachableError


class Route:
    __slots__ = ("_failed", "_home", "node", "via")

    def __init__(self, proxy: str) -> None:
        self.node = proxy
        self.via = ""  # the proxy that has redirected it
        self._home = proxy
        self._failed: list[str] = []  # since the last byte came

    def follow(self, error: SourceError) -> bool:
        """Takes a redirect, or goes back to the proxy that sent it to a dead node. False if neither applies."""
        if isinstance(error, RedirectError) and not self.via:
            self.node, self.via = error.node, self._home
        elif isinstance(error, UnreachableError) and self.node != self._home:
            self.node = self._home  # which has other sources, and redirects nobody twice
        else:
            return False
        return True

    def fail_over(self, choices: list[str], progressed: bool) -> bool:
        """Goes to the first of `choices` that has not failed since the last byte came. False if there is none."""
        self._failed = [self._home] if progressed else [*self._failed, self._home]
        node = next((choice for choice in choices if choice not in self._failed), None)
        if node is None:
            return False
        self.node, self.via = node, self._home if node == ORIGIN else ""
        self._home = node
        return True


def failover_choices(topology: Topology, stand_ins: Mapping[str, str], proxy: str, turn: int) -> list[str]:
    """Another proxy of the site, one at each of the next two sites, and `proxy` itself, which may be back by then.

    `turn` spreads the viewers of one proxy evenly. In a network of one proxy, only the origin is left.
    """
    if stand_ins and any(name != node for name, node in stand_ins.items()):
        return [*_in_turn([node for node in dict.fromkeys(stand_ins.values()) if node != proxy], turn, 3), proxy]
    if len(topology.proxies) == 1:
        return [ORIGIN]
    trackers, site = topology.trackers, topology.group_index(proxy)
    further = [topology.members[trackers[(site + step) % len(trackers)]] for step in range(1, min(3, len(trackers)))]
    near = _in_turn([other for other in topology.members[trackers[site]] if other != proxy], turn, 3 - len(further))
    return [*near, *(members[turn % len(members)] for members in further), proxy]


def _in_turn(nodes: list[str], turn: int, most: int) -> list[str]:
    return [nodes[(turn + step) % len(nodes)] for step in range(min(most, len(nodes)))]
