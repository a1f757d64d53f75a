"""Whose caches a viewer can be served from, which follows from the sharing strategy of its site."""

from typing import NamedTuple

from vodring.nodes.setup import Setup


class Region(NamedTuple):
    """Proxies whose viewers all reach the same caches."""

    proxies: list[str]
    caches: frozenset[str]
    words: str  # those caches, for a report

    def memory(self, setup: Setup) -> int:
        """Bytes."""
        return sum(map(setup.capacity, self.caches))


def regions(setup: Setup) -> list[Region]:
    """They overlap behind a shield, and from four sites on that look in their neighbours' caches."""
    found: dict[frozenset[str], Region] = {}
    for tracker in setup.topology.trackers:
        for region in _of_site(setup, tracker):
            found.setdefault(region.caches, region._replace(proxies=[])).proxies.extend(region.proxies)
    return list(found.values())


def pools(setup: Setup) -> list[Region]:
    """The regions, with those that share a cache made one."""
    pool_of: dict[str, Region] = {}
    for region in regions(setup):
        joined = {id(pool): pool for node in region.caches if (pool := pool_of.get(node))}.values()
        proxies = [*(proxy for pool in joined for proxy in pool.proxies), *region.proxies]
        pool = Region(proxies, region.caches.union(*(pool.caches for pool in joined)), region.words)
        pool_of.update(dict.fromkeys(pool.caches, pool))
    return list({pool.caches: pool for pool in pool_of.values()}.values())


def _of_site(setup: Setup, tracker: str) -> list[Region]:
    topology, group = setup.topology, setup.group_of(tracker)
    members = topology.members[tracker]
    if group.sharing_name == "shield":
        return [Region([p], frozenset((p, tracker)), "the viewer's own proxy and its tracker") for p in members]
    if group.sharing_name == "hash":
        return [Region(members, frozenset((tracker, *members)), "the proxies and the tracker of the viewer's site")]
    if group.sharing.uses_tracker:
        beside = topology.neighbors[tracker]
        others = ("", " and of the other site", " and of the sites to its left and right")[len(beside)]
        caches = frozenset(node for one in (tracker, *beside) for node in (one, *topology.members[one]))
        return [Region(members, caches, f"the proxies and the tracker of the viewer's site{others}")]
    if group.sharing(topology, members[0]).listeners():
        return [Region(members, frozenset(members), "the proxies of the viewer's site")]
    return [Region([proxy], frozenset((proxy,)), "the viewer's own proxy") for proxy in members]
