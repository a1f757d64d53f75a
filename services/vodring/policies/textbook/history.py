"""What a policy remembers of items that it does not hold, in bounded memory."""

from collections import OrderedDict
from typing import Generic, TypeVar

from vodring.policies.textbook.items import Item

_CACHEFULS = 4  # in bytes and not in items, so that the size of a slice does not change how far back it reaches
_MOST_ITEMS = 2_000_000

Note = TypeVar("Note")


class History(Generic[Note]):
    """A note for each of the latest items: as many as would fill the cache four times, and at least `fewest`."""

    def __init__(self, capacity: int, fewest: int) -> None:
        self._notes: OrderedDict[Item, Note] = OrderedDict()
        self._room = _CACHEFULS * capacity  # bytes
        self._fewest = fewest

    def __len__(self) -> int:
        return len(self._notes)

    def take(self, item: Item, default: Note) -> Note:
        """Returns the item's note, and forgets it."""
        if item not in self._notes:
            return default
        self._room += item[2] - item[1]
        return self._notes.pop(item)

    def put(self, item: Item, note: Note) -> None:
        """The item must have no note."""
        notes = self._notes
        notes[item] = note
        self._room -= item[2] - item[1]
        while (self._room < 0 and len(notes) > self._fewest) or len(notes) > _MOST_ITEMS:
            _, start, end = notes.popitem(False)[0]
            self._room += end - start
