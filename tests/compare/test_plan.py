import pytest

from vodring.errors import InputError
from vodring_lab.studies.compare.plan import combine, parse_varied


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("lru, s3-fifo", ["lru", "s3-fifo"]),
        ("1,2.5,true,5%,", [1, 2.5, True, "5%", None]),
        ("[1min,2min],5min", [["1min", "2min"], "5min"]),
        ('[],[{target="a,]", at="1s"}]', [[], [{"target": "a,]", "at": "1s"}]]),
        ("\"a,b.csv\", 'c,d.csv'", ["a,b.csv", "c,d.csv"]),
        ("it's.csv,that's.csv", ["it's.csv", "that's.csv"]),
    ],
)
def test_values_split_at_the_commas_between_them(text, values):
    assert list(parse_varied([f"key={text}"])["key"].values()) == values


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "say what to compare"),
        (["caching.policy"], "write KEY=A,B,C"),
        (["seed=1", "seed=2"], "varied twice"),
        (["seed=1,1"], "there twice"),
        (["catalog.duration=[1min,2min"], "brackets"),
        (["caching.polcy=lru,fifo"], 'did you mean "policy"'),
        (["caching.policy=lru,fifoo"], 'did you mean "fifo"'),
        (["caching.policy=lru,fifo", "network.proxy_cache=5%,7"], "no unit"),
        (["caching.sharing=tracker,trackr"], 'did you mean "tracker"'),
        (["caching.chunk-lru.chunck=5%"], 'did you mean "chunk"'),
        (["workload.trace=,missing.csv"], "missing.csv"),
        (["caching.sharing=peer-table", "seed=1,2"], "keeps parts of videos"),
        ([f"{key}={','.join(map(str, range(1, 200)))}" for key in ("seed", "catalog.videos")], "the limit"),
    ],
)
def test_mistakes_are_refused_before_anything_runs(options, message):
    with pytest.raises(InputError, match=message):
        combine("demo", {}, parse_varied(options), 3)


def test_a_trace_that_nothing_can_read_is_refused(tmp_path):
    (tmp_path / "views.csv").touch()
    with pytest.raises(InputError, match="empty"):
        combine("demo", {"workload.trace": tmp_path / "views.csv"}, parse_varied(["caching.policy=lru,fifo"]), 1)


def test_a_poor_fit_is_kept_to_be_reported_and_vary_overrides_set():
    varied = parse_varied(["caching.policy=lru,rppcl", "caching.sharing=tracker,peer-table"])
    combinations = combine("demo", {"caching.policy": "fifo"}, varied, 1)
    assert [one.scenario and one.scenario.caching.policy for one in combinations] == ["lru", "lru", "rppcl", None]
    assert "keeps parts of videos" in combinations[-1].problem
