"""Settings that are allowed, but do not do what they seem to. These are known before a run."""

from collections.abc import Iterator

from vodring.nodes.setup import Setup
from vodring.scenario.units import about_duration


def setting_warnings(setup: Setup) -> list[str]:
    """Each once, however many sites it concerns."""
    return list(dict.fromkeys([*_without_effect(setup), *_jitter(setup)]))


def _without_effect(setup: Setup) -> Iterator[str]:
    scenario = setup.scenario
    for number, (site, group) in enumerate(zip(scenario.groups, setup.groups, strict=True), 1):
        own = scenario.sites[number - 1].model_fields_set if scenario.sites else set()
        tracker_cache, sharing, slices = (
            f"sites[{number}].{key}" if key in own else f"{table}.{key}"
            for table, key in (("network", "tracker_cache"), ("caching", "sharing"), ("caching", "slice"))
        )
        policy, caching = site.caching.policy.rpartition(":")[2], site.caching
        # A key that all sites inherit may be meant for only some of them.
        others = [] if "tracker_cache" in own else setup.groups
        if site.tracker_cache.of(setup.catalog.total_bytes) and not any(g.tracker_capacity for g in (group, *others)):
            yield (
                f'{tracker_cache} goes unused, because sharing is "{group.sharing_name}"; '
                f'set {sharing} = "tracker" or "shield" to use it.'
            )
        others = [] if "slice" in own else setup.groups
        if caching.slice not in (None, "none") and not any(g.slice for g in (group, *others)) and policy != "none":
            yield (
                f'{slices} has no effect, because "{policy}" does not keep slices; '
                'remove it, or choose a policy that does, such as caching.policy = "lru".'
            )
    if setup.catalog.has_renditions and any(group.caching.policy == "hpf" for group in setup.groups):
        yield (
            '"hpf" holds only the highest rendition of each title, so it is no bound for adaptive players; '
            "choose another caching.policy."
        )
    if scenario.caching.front_cache and all(group.sharing_name != "hash" for group in setup.groups):
        yield 'caching.front_cache is only for hashed clusters; remove it, or set caching.sharing = "hash".'


def _jitter(setup: Setup) -> Iterator[str]:
    """A delay cannot fall below zero, so more jitter than delay raises the mean."""
    for site in setup.scenario.groups:
        for kind, link in site.links:
            if link.jitter > link.delay:
                mean = (link.delay + link.jitter) ** 2 / (4 * link.jitter)
                yield (
                    f"links.{kind}.jitter ({about_duration(link.jitter)}) is larger than the link's delay "
                    f"({about_duration(link.delay)}). A delay cannot be negative, so its mean becomes "
                    f"{about_duration(mean)}. Lower links.{kind}.jitter to the delay, or raise links.{kind}.delay."
                )
