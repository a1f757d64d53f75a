import dataclasses
import json
import subprocess
import sys

import numpy as np
import pytest

from vodring_lab.api import run
from vodring_lab.built_in import built_in_scenarios, load_scenario
from vodring_lab.experiment import prepare
from vodring_lab.report.reproduction import render_report
from vodring_lab.runs.live.memory import cached_bytes
from vodring_lab.studies.reproduce.caveats import Caveats
from vodring_lab.studies.reproduce.claims import Claim, Verdict
from vodring_lab.studies.reproduce.papers import PAPERS
from vodring_lab.studies.reproduce.reproduction import reproduce
from vodring_lab.studies.reproduce.studies import Figures, lasting
from vodring_lab.studies.reproduce.terminal import print_verdicts


def vodring(*words):
    return subprocess.run([sys.executable, "-m", "vodring_lab", *map(str, words)], capture_output=True, text=True)


@pytest.mark.parametrize("name", PAPERS)
def test_each_set_up_is_a_built_in_scenario_that_fits_a_small_machine(name):
    experiment = prepare(load_scenario(name))
    assert "paper" in built_in_scenarios()[name]
    assert experiment.warnings == []
    caches = sum(cached_bytes(experiment.setup, node) for node in experiment.setup.topology.nodes)
    assert caches / experiment.scenario.live.shrink < 200e6


@pytest.mark.parametrize("name", PAPERS)
def test_every_claim_finds_its_figures_in_real_results(name):
    paper, results = PAPERS[name], {}
    for quick in (True, False):
        measured = {study.key: Figures(study, 1) for study in paper.studies(quick)}
        for key, figures in measured.items():
            for series, point, settings in figures.study.cells():
                scenario = load_scenario(name, {**settings, **lasting(0, 100)})
                if key not in results:
                    results[key] = run(scenario)
                figures.record(series, point, 0, results[key])
        for claim in (*paper.claims, *(paper.second_reading.claims if paper.second_reading else ())):
            if isinstance(claim, Claim):
                with np.errstate(all="ignore"):
                    ours = claim.ours(measured[claim.study])
                samples = ours.values() if isinstance(ours, dict) else [ours]
                assert {sample.shape for sample in samples} == {(1,)}, claim.statement


@pytest.mark.slow
def test_a_failed_run_is_reported_and_only_its_claims_go_unchecked(tmp_path):
    paper = PAPERS["dynamic-buffer"]
    study = paper.studies(True)[0]
    series = dict(study.series) | {"static": {"caching.sharing": "<b>"}}
    broken = dataclasses.replace(study, series=series, settings=lasting(40, 20))
    paper = dataclasses.replace(paper, studies=lambda quick: [broken], claims=paper.claims[:2])
    done = reproduce([paper], tmp_path, True, 2, jobs=1)
    assert [finding.verdict for finding in done.papers[0].findings] == [Verdict.HOLDS, Verdict.UNCHECKED]
    assert [failure.partition(":")[0] for failure in done.failures] == [
        f"dynamic-buffer, allocation, static, seed {seed}" for seed in (1, 2)
    ]
    json.dumps(done.to_dict(), allow_nan=False)
    assert "&lt;b&gt;" in render_report(done)


@pytest.mark.slow
def test_the_command_reproduces_a_paper_and_resumes(tmp_path):
    words = ("reproduce", "dynamic-buffer", "--quick", "--seeds", 2, "--jobs", 1, "--out", tmp_path)
    first = vodring(*words, "--json")
    assert first.returncode == 0, first.stderr
    document = json.loads(first.stdout)
    assert document == json.loads((tmp_path / "reproduction.json").read_text())
    (paper,) = document["papers"]
    claims = {claim["claim"]: claim for claim in paper["claims"]}
    unicast = claims["Unicast serves at most 40 viewers at once"]
    assert (unicast["verdict"], unicast["ours"]["mean"]) == ("holds", 40)
    assert claims["Shared streams serve more than 40"]["ours"]["mean"] > 40
    assert claims["Shared streams serve hundreds"]["verdict"] == "does not hold"

    row = paper["studies"][0]["rows"][1]
    alone = run(load_scenario("dynamic-buffer", row["settings"] | {"seed": 2}))
    assert row["figures"]["hit_ratio"]["by_seed"][1] == alone["hit_ratio"]

    report = (tmp_path / "report.html").read_text()
    assert all(statement in report for statement in claims)
    assert report.count("<svg") == 4

    again = vodring(*words)
    assert "38 of 38 runs are kept" in again.stderr
    assert "does not hold" in again.stdout


def test_a_second_reading_is_shown_with_its_origin_and_is_not_counted(tmp_path, capsys):
    paper = PAPERS["rppcl"]
    study = paper.studies(True)[-1]
    short = dataclasses.replace(study.axis, settings=lambda views: lasting(0, views / 200))
    paper = dataclasses.replace(paper, studies=lambda quick: [dataclasses.replace(study, axis=short)], claims=())
    done = reproduce([paper], tmp_path, True, 2, jobs=1)
    assert (done.verdicts.total(), done.warnings) == (0, []), "its caches are cold on purpose"
    reading = done.to_dict()["papers"][0]["second_reading"]
    assert len(reading["claims"]) == 5
    assert reading["claims"][0]["verdict"] == "does not hold", "20 views cannot warm 36 caches"
    print_verdicts(done, tmp_path)
    for shown in (" ".join(capsys.readouterr().out.split()), render_report(done)):
        assert all(words in shown for words in ("found this reading afterwards", "views from empty caches", "6,000"))


def test_a_studys_runs_share_one_warning_of_each_kind():
    study, caveats = PAPERS["rank-value"].studies(True)[0], Caveats()
    for seed in (1, 2, 3):
        cold = run(load_scenario("rank-value", {"seed": seed, **lasting(1, 60)}))
        caveats.add("rank-value", study, f"seed {seed}", cold)
    (warning,) = [warning for warning in caveats.warnings() if "still filling" in warning]
    assert warning.startswith("rank-value, sizes (seed 1 and 2 more runs): ")


def test_an_unknown_paper_gets_the_nearest_name(tmp_path):
    answer = vodring("reproduce", "rank-vlaue", "--out", tmp_path / "out")
    assert answer.returncode == 2
    assert "rank-value" in answer.stderr
    assert not (tmp_path / "out").exists()
