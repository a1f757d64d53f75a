"""Gives each view a proxy: the one that the trace names, one of the site that it names, or one drawn by the seed."""

import re

import numpy as np

from vodring.model.topology import Topology
from vodring.scenario import Scenario
from vodring_loadgen.traces.repairs import Repairs, quoted
from vodring_loadgen.traces.rows import Ints, Rows
from vodring_loadgen.workload.sampling import stream


def choose_proxies(rows: Rows, scenario: Scenario, repairs: Repairs) -> Ints:
    """Indexes into `Topology.proxies`."""
    names = Topology.of(scenario).proxies
    drawn = stream(scenario.seed, "trace proxies").integers(len(names), size=len(rows.lines), dtype=np.int32)
    if rows.proxies is None or rows.proxy_labels is None:
        return drawn
    repairs.count_where("no proxy is named, so one was drawn by the seed", rows.proxies < 0, rows.lines)
    labels = [label.casefold() for label in rows.proxy_labels]
    used = {labels[number] for number in np.unique(rows.proxies).tolist() if number >= 0}
    places = {name: place for place, name in enumerate(names)}
    places |= {str(place + ("0" not in used)): place for place in range(len(names))}
    if scenario.sites:
        spans = _by_site(used, places, scenario, repairs)
    else:
        spans = {label: (place, 1) for label, place in _dealt(used, places, len(names), labels, rows, repairs).items()}
    first, count = np.array([*(spans.get(label, (0, 1)) for label in labels), (0, 1)], np.int32).T
    chosen = first[rows.proxies]
    if (count > 1).any():
        # Checksums of neighbouring addresses follow a pattern, so they are mixed first.
        draws = stream(scenario.seed, "trace clients").integers(2**32, size=len(chosen), dtype=np.uint32)
        if rows.clients is not None:
            np.multiply(rows.clients, np.uint32(2654435761), out=draws, where=rows.clients != 0)
        draws >>= np.uint32(12)
        chosen += np.remainder(draws.view(np.int32), count[rows.proxies], out=draws.view(np.int32))
    np.copyto(chosen, drawn, where=rows.proxies < 0)
    return np.asarray(chosen)


def _dealt(
    used: set[str], places: dict[str, int], count: int, labels: list[str], rows: Rows, repairs: Repairs
) -> dict[str, int]:
    """Labels that name no proxy are dealt out in sorted order, first to the proxies that no row names."""
    assert rows.proxies is not None
    others = sorted(used - places.keys(), key=lambda label: (len(label) if label.isdigit() else 0, label))
    named = {places[label] for label in used & places.keys()}
    turn = sorted(range(count), key=named.__contains__)
    if sharing := set(others[count - len(named) :]):
        what = (
            f"its proxy shares a node with another, as the trace has {len(used):,} and the network {count:,}; "
            "raise network.proxies, or name the locations in [[sites]]"
        )
        repairs.count_where(what, np.array([*(label in sharing for label in labels), False])[rows.proxies], rows.lines)
    return places | {label: turn[number % count] for number, label in enumerate(others)}


def _by_site(
    used: set[str], places: dict[str, int], scenario: Scenario, repairs: Repairs
) -> dict[str, tuple[int, int]]:
    """For each label, the first of its proxies and how many it has."""
    sites, first = {}, 0
    for group in scenario.groups:
        sites[group.name.casefold()] = (first, group.proxies)
        first += group.proxies
    spans = {}
    for label in used:
        if label in places and label not in sites:
            spans[label] = (places[label], 1)
        elif site := _site_of(label, list(sites)):
            spans[label] = sites[site]
    if others := sorted(used - spans.keys()):
        turn = [span for span in sites.values() if span not in spans.values()] or list(sites.values())
        spans |= {label: turn[number % len(turn)] for number, label in enumerate(others)}
        what = f"edge locations that are no site's name ({', '.join(map(quoted, others[:8]))}) were dealt to the sites"
        repairs.guess(
            what, "columns.proxy", "give each a site of its name in [[sites]], or check workload.columns.proxy"
        )
    return spans


def _site_of(label: str, sites: list[str]) -> str | None:
    """The site "fra" takes CloudFront's "FRA56-P1" and Fastly's "cache-fra19120-FRA". The longest name wins."""

    def within(site: str) -> bool:
        before, after = (r"\d" if end.isdigit() else r"[^\W\d_]" for end in (site[0], site[-1]))
        return not site.isdigit() and bool(re.search(rf"(?<!{before}){re.escape(site)}(?!{after})", label))

    return label if label in sites else max(filter(within, sites), key=len, default=None)
