"""Offload against cache size without a run: an estimate for the policy, and the bound for any fixed placement."""

from typing import NamedTuple

import numpy as np

from vodring.scenario.units import write_size
from vodring_lab.experiment import Experiment
from vodring_lab.results.bound import best_fixed_offloads, has_bound
from vodring_lab.results.regions import regions
from vodring_lab.studies.size.che import che_offloads
from vodring_loadgen.workload.sampling import Floats

PLACEMENT = "the best fixed placement"
AS_IF_LRU = "Che's approximation of LRU"  # for a policy that keeps prefixes
NO_CACHING = "its definition"

_SMALLEST = 1e-5  # of the largest size that could help
_SIZES = 41


class Estimated(NamedTuple):
    sizes: Floats  # of each proxy's cache, in bytes, from 0 to a size that holds everything
    offloads: Floats
    method: str  # in words
    bound: Floats | None

    def offload_at(self, size: float) -> float:
        return float(np.interp(size, self.sizes, self.offloads))

    def size_for(self, offload: float) -> float | None:
        """The least."""
        rising = np.maximum.accumulate(self.offloads)
        above = int(rising.searchsorted(offload))
        if above == len(rising):
            return None
        around = slice(max(0, above - 1), above + 1)
        return float(np.interp(offload, rising[around], self.sizes[around]))


def rounded(size: float) -> int:
    """Up, to three digits, so that the size that is printed is the size that was run."""
    unit = 10 ** max(0, len(str(int(size))) - 3)
    return int(-(-size // unit) * unit)


def estimate_offloads(experiment: Experiment) -> Estimated:
    setup, caching = experiment.setup, experiment.scenario.caching
    largest = setup.catalog.total_bytes / max(0.01, 1 - caching.intervals - caching.front_cache)
    sizes = np.array(sorted({0, *map(rounded, np.geomspace(largest * _SMALLEST, largest, _SIZES))}), dtype=float)
    found = regions(setup)
    none, one = (setup.changed({"network.proxy_cache": write_size(size)}) for size in (0, 1))
    fixed, each = (np.array([region.memory(sized) for region in found], dtype=float) for sized in (none, one))
    memories = fixed[:, None] + np.outer(each - fixed, sizes)

    placed = np.array(best_fixed_offloads(experiment, found, memories))
    bound, group = placed if has_bound(experiment) else None, setup.groups[0]
    if all(one.caching.policy == "none" for one in setup.groups):
        return Estimated(sizes, np.zeros(len(sizes)), NO_CACHING, bound)
    if experiment.scenario.workload.trace or group.slice or group.policy.whole_videos:
        prefixes = not all(one.slice or one.policy.whole_videos for one in setup.groups)
        offloads = che_offloads(experiment, found, memories, sliced=bool(group.slice) or not group.policy.whole_videos)
        return Estimated(sizes, offloads, AS_IF_LRU if prefixes else "Che's approximation", bound)
    return Estimated(sizes, placed, PLACEMENT, bound)
