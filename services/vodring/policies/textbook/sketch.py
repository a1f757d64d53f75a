"""Approximate counts of recent requests, in a few bytes an item: a count-min sketch whose counts can be halved."""

from array import array
from zlib import crc32

from vodring.policies.textbook.items import Item

_BLOCK = 64  # one-byte counters; an item has four, one in each quarter of one block
_FEWEST_BLOCKS, _MOST_BLOCKS = 2**10, 2**22
_SHIFTED = [bytes(count >> shift for count in range(256)) for shift in range(9)]


class FrequencySketch:
    """A block catches up with the halvings when it is next used, so that a halving touches no counter."""

    def __init__(self, counters: int, greatest: int) -> None:
        self._blocks = min(max(counters // _BLOCK, _FEWEST_BLOCKS), _MOST_BLOCKS) | 1
        self._counts = bytearray(self._blocks * _BLOCK)
        self._halved = array("Q", bytes(8 * self._blocks))  # the halvings that each block has had
        self._halvings = 0
        self._greatest = greatest

    def halve(self) -> None:
        self._halvings += 1

    def count(self, item: Item, add: bool = False) -> int:
        """The item's count, which is too high if others share all its counters. `add` then raises it by one."""
        # Python's hashes of strings and objects differ from run to run; those of integers do not.
        code = hash((crc32(item[0].id.encode("utf-8", "surrogatepass")), item[1]))
        counts, block = self._counts, code % self._blocks
        at = block * _BLOCK
        if behind := self._halvings - self._halved[block]:
            self._halved[block] = self._halvings
            counts[at : at + _BLOCK] = counts[at : at + _BLOCK].translate(_SHIFTED[min(behind, 8)])
        code = code >> 40 & 0xFFFF
        a, b, c, d = at + (code & 15), at + 16 + (code >> 4 & 15), at + 32 + (code >> 8 & 15), at + 48 + (code >> 12)
        least = min(counts[a], counts[b], counts[c], counts[d])
        if add and least < self._greatest:
            for place in (a, b, c, d):
                if counts[place] == least:  # the higher ones already count other items too
                    counts[place] = least + 1
        return least
