"""What a textbook policy keeps, and the queue that most of them keep it in."""

from collections import OrderedDict

from vodring.model.catalog import Video

Item = tuple[Video, int, int]
"""A slice or a whole video, as (video, start, end). A plain tuple, because one is made and hashed at every request."""


def whole(video: Video) -> Item:
    return video, 0, video.size


def size_of(item: Item) -> int:
    return item[2] - item[1]


class Queue:
    """Items, oldest first, and their total size."""

    __slots__ = ("items", "size")

    def __init__(self) -> None:
        self.items: OrderedDict[Item, None] = OrderedDict()
        self.size = 0  # bytes

    def push(self, item: Item) -> None:
        """The item must not be in the queue already."""
        self.items[item] = None
        self.size += item[2] - item[1]

    def pop(self) -> Item:
        item = self.items.popitem(False)[0]
        self.size -= item[2] - item[1]
        return item

    def discard(self, item: Item) -> bool:
        """True if the item was there."""
        if item not in self.items:
            return False
        del self.items[item]
        self.size -= item[2] - item[1]
        return True
