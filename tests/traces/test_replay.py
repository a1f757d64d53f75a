import subprocess
import sys

import pytest

from vodring.errors import InputError
from vodring.model.catalog import Catalog, Video

UNTIDY = """time,video,size
100,b,10
50,a,0
100,c,30
100,a,20
9000100,b,40
9000200,d,0
"""


def table(header, rows):
    return f"{header}\n" + "".join(f"{time},{row}\n" for time, row in enumerate(rows))


def test_an_untidy_trace_is_sorted_replayed_and_each_repair_counted(replay):
    replayed = replay(UNTIDY)
    assert replayed.times == [0, 50, 50, 50, 9_000_050, 9_000_150]
    assert replayed.ids == list("abcabd")
    assert replayed.sizes == [20, 40, 30, 20, 40, 30]
    assert replayed.warned("sorted") == "line 3 (1 in all)"
    assert replayed.warned("same time") == "line 4 and 1 more (2 in all)"
    assert replayed.warned("104 days") == "line 6 (1 in all)"
    assert replayed.warned("other rows") == "line 3 (1 in all)"
    assert replayed.warned("median size") == "line 7 (1 in all)"
    assert replayed.warned("size changes") == "line 2 (1 in all)"


def test_max_gap_shortens_silences(replay):
    replayed = replay(UNTIDY, max_gap="2min")
    assert replayed.times == [0, 50, 50, 50, 170, 270]
    assert replayed.warned("shortened to 2min") == "line 6 (1 in all)"
    assert replayed.audience.duration == 270


def test_warmup_and_views_take_the_start_of_the_trace(replay):
    replayed = replay(table("time,video", "abbbcc"), warmup=1, views=2)
    assert [visit.measured for visit in replayed.visits] == [False, True, True]
    assert (replayed.audience.total, replayed.audience.duration) == (3, 2)
    assert list(replayed.audience.true_popularity().items()) == [("b", 3 / 6), ("c", 2 / 6), ("a", 1 / 6)]
    assert "only 5 views" in replay(table("time,video", "abbbcc"), warmup=1, views=9).audience.warnings[0]


def test_keys_that_a_trace_replaces_are_pointed_out(replay):
    assert replay(table("time,video", "a"), zipf=1.1).audience.warnings[0].endswith("[workload]: zipf.")


def test_sizes_and_proxies_that_a_trace_lacks_follow_the_seed(replay):
    content, settings = table("time,video", range(5000)), {"catalog.size": ["1MB", "2MB"]}
    first, other = replay(content, settings), replay(content, settings | {"seed": 2})
    assert first.result == replay(content, settings).result
    assert first.sizes != other.sizes
    assert first.proxies != other.proxies
    assert 10**6 <= min(first.sizes) < max(first.sizes) <= 2 * 10**6
    assert first.proxies.count("proxy-1-1") == pytest.approx(2500, rel=0.06)


def test_watch_applies_where_the_trace_does_not_say(replay):
    replayed = replay(table("time,video,size", ["a,1000"] * 2000), watch="early-leavers", seeks=1)
    assert replayed.watched.count(1000) == pytest.approx(200, rel=0.25)
    assert max(len(visit.parts) for visit in replayed.visits) > 2


@pytest.mark.parametrize(
    ("labels", "places"),
    [
        (["PROXY-1-3", "proxy-1-1"], [3, 1]),
        (["3", "1"], [3, 1]),
        (["2", "0"], [3, 1]),
        (["oslo", "lima", "Oslo"], [2, 1, 2]),
        (["100", "20"], [2, 1]),
        (["lima", "proxy-1-1"], [2, 1]),
    ],
)
def test_proxy_labels(replay, labels, places):
    replayed = replay(table("time,proxy,video", (f"{label},a" for label in labels)), {"network.proxies": 3})
    assert replayed.proxies == [f"proxy-1-{place}" for place in places]
    assert replayed.audience.warnings == []


def test_too_many_labels_share_proxies(replay):
    replayed = replay(table("time,proxy,video", ["x,a", "y,a", "z,a", ",a"]))
    assert replayed.proxies[:3] == ["proxy-1-1", "proxy-1-2", "proxy-1-1"]
    assert replayed.warned("shares a node") == "line 4 (1 in all)"
    assert replayed.warned("drawn by the seed") == "line 5 (1 in all)"


def test_a_given_catalogue_has_the_last_word(replay):
    catalog = Catalog([Video("unseen", 5, 1), Video("e\u0301", 7, 1), Video("empty", 0, 0)])
    replayed = replay(table("time,video,size", ["gone,1", "gone,1", "é,999", "empty,1"]), catalog=catalog)
    assert [visit.video for visit in replayed.visits] == [catalog.get("e\u0301")]
    assert replayed.audience.true_popularity() == {"unseen": 0, "e\u0301": 1, "empty": 0}
    assert replayed.warned('like "gone"') == "line 2 and 1 more (2 in all)"
    assert replayed.warned("video is empty") == "line 5 (1 in all)"
    with pytest.raises(InputError, match=r'none of its videos.*"gone".*"unseen"'):
        replay(table("time,video", ["gone"]), catalog=catalog)


def test_generated_workloads_do_not_import_the_readers():
    script = "import sys, vodring_loadgen.audience; print([name for name in sys.modules if '.traces' in name])"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
