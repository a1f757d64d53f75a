import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from multidict import CIMultiDict

from vodring.live.http.ranges import TooManyRangesError, parse_ranges, precondition_status, range_applies

seeded = settings(derandomize=True, deadline=None, max_examples=250, database=None)
numbers = st.integers(0, 70) | st.integers(0, 10**45)
specs = st.tuples(numbers, numbers) | st.tuples(numbers, st.none()) | st.tuples(st.none(), numbers)


def model(first, last, size):
    """The offsets that one range selects, by asking of each in turn."""
    if first is None:
        return [offset for offset in range(size) if size - offset <= last]
    return [offset for offset in range(size) if first <= offset and (last is None or offset <= last)]


@seeded
@given(
    st.lists(specs, min_size=1, max_size=4),
    st.integers(1, 60),
    st.sampled_from([",", ", ", " ,\t,"]),
    st.sampled_from([0, 2, 5000]),
)
@example([(9 * 10**35, 10**40)], 10, ",", 0)
def test_the_parser_selects_what_the_model_does(wanted, size, comma, zeros):
    header = "bytes=" + comma.join("-".join("" if n is None else "0" * zeros + str(n) for n in spec) for spec in wanted)
    spans = parse_ranges(header, size, 16)
    if any(None not in spec and spec[0] > spec[1] for spec in wanted):
        assert spans is None
        return
    expected = [offsets for spec in wanted if (offsets := model(*spec, size))]
    every = [offset for offsets in expected for offset in offsets]
    sent = [list(range(*span)) for span in spans]
    if len(every) == len(set(every)):
        assert sent == expected
    else:
        assert [offset for offsets in sent for offset in offsets] == sorted(set(every))


@seeded
@given(st.text("0123456789-, =\t+_.٣²x", max_size=12), st.integers(0, 50))
def test_any_text_is_ignored_or_lies_within_the_video(text, size):
    spans = parse_ranges(f"bytes={text}", size, 16)
    if set(text) - set("0123456789-, \t"):
        assert spans is None
    assert all(0 <= start < end <= size for start, end in spans or ())


@seeded
@given(
    st.lists(
        st.sampled_from(["Sun,", "06", "Nov", "1994", "9" * 30, "08:49:37", "GMT", "-", ",", "+9999", ":", "0", '"']),
        max_size=7,
    )
)
def test_any_date_gives_an_answer(words):
    date = " ".join(words)
    assert precondition_status(CIMultiDict({"If-Modified-Since": date}), '"a"', 10**9) in (None, 304)
    assert not range_applies(date, '"a"', 10**9)


def test_ranges_are_counted_before_they_are_merged():
    assert parse_ranges("bytes=" + "0-0," * 3, 10, 3) == [(0, 1)]
    with pytest.raises(TooManyRangesError, match=r"limits\.ranges"):
        parse_ranges("bytes=" + "0-0," * 4, 10, 3)
