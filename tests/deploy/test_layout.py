import itertools
import math

import pytest

from vodring.live.layout import positions
from vodring.model.topology import Topology


@pytest.mark.parametrize("sizes", [[1], [3], [1, 1], [4, 4], [2, 1, 9], [6] * 6, [3] * 12])
def test_no_node_covers_another_or_stands_on_a_link(sizes):
    topology = Topology(len(sizes), sizes)
    places = {node: complex(*place) for node, place in positions(topology).items()}
    assert places.keys() == set(topology.nodes)
    assert min(abs(one - other) for one, other in itertools.combinations(places.values(), 2)) > 120
    for link in (link for link, kind in topology.links.items() if kind in ("wan", "lan")):
        start, end = (places[node] for node in link.split("/"))
        for node in places.keys() - set(link.split("/")):
            along = (places[node] - start) / (end - start)
            off = abs(along.imag) * abs(end - start) if 0 < along.real < 1 else math.inf
            assert off > 40, (link, node)
