import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vodring.live.content import generated as content
from vodring.model.catalog import Video
from vodring.model.piece import Piece, on_wire
from vodring.model.store import OverCapacityError, Store

VIDEO = Video("1", 200, 1.0)
spans = st.tuples(st.integers(0, 200), st.integers(0, 200)).map(sorted)


def piece(start, end, shrink):
    return Piece(start, end, "origin", content.generate("1", on_wire(start, shrink), on_wire(end, shrink)), shrink)


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.lists(st.tuples(st.booleans(), spans), max_size=14), st.sampled_from([1, 7]))
def test_a_store_returns_just_the_reserved_bytes_that_it_was_given(steps, shrink):
    store, run, have = Store(200, "here"), range(0), set()
    for reserving, (start, end) in steps:
        if reserving:
            store.reserve(VIDEO, start, end)
            run = range(start, end)
        elif start < end:
            store.fill(VIDEO, piece(start, end, shrink))
            have |= set(range(start, end))
        have &= set(run)
    assert (store.filled, store.reserved) == (len(have), len(run))
    for offset in range(200) if run else ():
        found = store.entries[VIDEO].read(offset, 200)
        assert (found is not None) == (offset in have)
        if found:
            assert set(range(offset, found.end)) <= have
            assert (bytes(found.data), found.holder) == (piece(offset, found.end, shrink).data, "here")


def test_a_reservation_that_does_not_fit_changes_nothing():
    store = Store(100)
    store.reserve(VIDEO, 0, 100)
    with pytest.raises(OverCapacityError):
        store.reserve(VIDEO, 0, 101)
    assert (store.span(VIDEO), store.free) == ((0, 100), 0)


def test_scattered_bytes_do_not_grow_the_index():
    store = Store(200)
    store.reserve(VIDEO, 0, 200)
    for offset in range(0, 200, 2):
        store.fill(VIDEO, piece(offset, offset + 1, 1))
    assert len(store.entries[VIDEO].spans) == 16
    store.fill(VIDEO, piece(0, 200, 1))
    assert store.entries[VIDEO].spans == [(0, 200)]


def test_generated_bytes_differ_by_video_and_by_offset():
    pages = [content.generate(str(video), page * 2**16, page * 2**16 + 32) for video in range(10) for page in range(30)]
    assert len(set(pages)) == len(pages)
    data = content.generate("7", 65_000, 200_000)
    assert content.matches("7", 65_000, data)
    assert not content.matches("8", 65_000, data)
    assert not content.matches("7", 65_001, data)
    assert not content.matches("7", 65_000, data[:-1] + bytes([data[-1] ^ 1]))
