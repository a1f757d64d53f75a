from tests.compare.policies import OWN, SMALL
from tests.networks import virtual
from vodring.scenario import scenario_from
from vodring_lab.studies.batch import run_batch
from vodring_lab.studies.batch.keys import run_key


def play(folder, *changes, jobs=1):
    scenarios = [scenario_from({}, SMALL | change) for change in changes]
    return sorted(run_batch(scenarios, folder, jobs=jobs, title=None), key=lambda run: run.index)


def test_results_are_those_of_single_runs_and_are_kept(tmp_path):
    first = play(tmp_path, {"seed": 1}, {"seed": 2}, {"seed": 1}, jobs=2)
    alone = virtual(SMALL | {"seed": 2})
    assert alone["nodes"]["proxy-1-1"].pop("holds")
    for node in alone["nodes"].values():
        node.pop("holds", None)
    assert first[1].result | {"timing": None} == alone | {"timing": None}
    assert first[0].result == first[2].result != first[1].result

    (tmp_path / f"{run_key(scenario_from({}, SMALL), False)}.json").write_text('{"format": 1, "cut sho')
    again = play(tmp_path, {"seed": 1}, {"seed": 2})
    assert [run.reused for run in again] == [False, True]
    assert again[1].result == first[1].result


def test_runs_that_break_are_reported_and_the_rest_go_on(tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    policies = [{"caching.policy": f"{tmp_path}/own.py:{name}"} for name in ("Raises", "Dies", "Missing", "Mine")]
    raises, dies, missing, mine = play(tmp_path / "runs", *policies)
    assert "KeyError: 'oops' (own.py, line" in raises.error
    assert "died (signal 9)" in dies.error
    assert "Missing" in missing.error
    assert (mine.error, mine.result["views"]) == (None, 60)
    assert len(list((tmp_path / "runs").iterdir())) == 1


def test_the_key_follows_everything_that_a_result_depends_on(tmp_path):
    trace, policy, films = tmp_path / "views.csv", tmp_path / "own.py", tmp_path / "films"
    films.mkdir()
    settings = {"workload.trace": trace, "caching.policy": f"{policy}:Mine", "catalog.directory": films}
    scenario, keys = scenario_from({}, settings), []
    for file, text in [(trace, "a"), (trace, "bb"), (policy, "a"), (films / "a", "a"), (films / "a", "bb")]:
        file.write_text(text)
        keys.append(run_key(scenario, False))
    trace.write_text("bb")
    assert run_key(scenario, False) == keys[-1]
    keys += [run_key(scenario, True), run_key(scenario_from({}, settings | {"seed": 2}), False)]
    assert len(set(keys)) == 7


def test_a_file_edited_during_the_batch_leaves_no_mislabelled_result(tmp_path):
    own = tmp_path / "own.py"
    own.write_text(OWN)
    scenarios = [scenario_from({}, SMALL | {"caching.policy": f"{own}:Mine", "seed": seed}) for seed in (1, 2)]
    batch = run_batch(scenarios, tmp_path / "runs", jobs=1, title=None)
    assert next(batch).result
    own.write_text(OWN + "# edited\n")
    assert ["changed during the batch" in run.error for run in batch] == [True]
