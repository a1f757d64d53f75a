import json
import shutil
from html.parser import HTMLParser

import pytest

from tests.networks import virtual, vodring
from vodring.scenario import scenario_from
from vodring_lab import saving
from vodring_lab.experiment import prepare
from vodring_lab.report import run_page
from vodring_lab.report.charts import Curve, curves
from vodring_lab.report.comparison import _choose_axis
from vodring_lab.report.holdings import holdings
from vodring_lab.results.files import read_result
from vodring_lab.results.intervals import estimate
from vodring_lab.runs.virtual import run_virtual
from vodring_lab.runs.watcher import Watcher
from vodring_lab.studies.compare.plan import parse_varied

NAMES = ["<script>alert(1)</script>", '"><img src=x>', "{{ 7 * 7 }}", "$\\nope$", "映画"]
HEADLINES = (
    "format", "mode", "views", "completed", "rejected", "failed", "corrupt", "hit_ratio", "video_hit_ratio",
    "byte_hit_ratio", "viewer_bytes", "origin_bytes", "origin_offload", "starts_by_source", "bytes_by_source",
    "wait_seconds", "stall_ratio", "warnings",
)  # fmt: skip


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(html)
        self.text = " ".join(" ".join(self.texts).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)

    def handle_data(self, data):
        self.texts.append(data.strip())


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    cells = ['"' + name.replace('"', '""') + '"' for name in NAMES]
    rows = "".join(f"{n * 10},{cells[n % 5]}\n" for n in range(100))
    (folder / "views.csv.in").write_text(f"time,video\n{rows}", encoding="utf-8")
    settings = {
        "workload.trace": folder / "views.csv.in", "catalog.duration": "5s", "caching.policy": "lru",
        "network.proxy_cache": "100%", "links.wan": {"delay": "50ms", "rate": "1Gbit/s"},
        "faults": [{"target": "proxy-1-1", "at": "295s", "until": "395s"}],
    }  # fmt: skip
    virtual(settings, out=folder)
    return folder


def test_a_run_leaves_a_report_with_its_figures_and_names_as_text(folder):
    result, page = read_result(folder), Page((folder / "report.html").read_text(encoding="utf-8"))
    assert f"lru gave an origin offload of {result['origin_offload']:.0%}" in page.text
    assert "10 of 100 views failed." in page.text
    assert "Marked: (1) proxy-1-1 crashes at 4.92 min, until 6.58 min" in page.text
    assert "a bound, not a policy) 100.0%" in page.text
    assert result["best_fixed_placement"]["method"] == "hindsight"
    assert "origin → tracker-1" in page.text
    assert page.tags.count("svg") == 4
    assert set(NAMES) <= set(page.texts)
    assert not {"script", "img", "link"} & set(page.tags)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")
def test_in_a_browser_it_asks_for_nothing_and_fits_the_window(folder):
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        asked, address = [], (folder / "report.html").as_uri()
        page.on("request", lambda request: asked.append(request.url))
        page.goto(address)
        assert asked == [address]
        assert page.locator("svg").first.bounding_box()["height"] > 150
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


@pytest.mark.slow
def test_the_report_command_draws_the_same_page_from_the_result_alone(folder, tmp_path):
    shutil.copy(folder / "result.json", tmp_path)
    assert vodring("report", tmp_path).returncode == 0
    assert (tmp_path / "report.html").read_bytes() == (folder / "report.html").read_bytes()
    (tmp_path / "result.json").write_text(json.dumps({"format": 1}))
    done = vodring("report", tmp_path)
    assert (done.returncode, "it has no 'mode'" in done.stderr) == (2, True)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, "gave an origin offload"),
        ({"origin_bytes": None, "origin_offload": None, "targets": ["cache"], "nodes": {}}, "cache served 89% of"),
        ({"origin_offload": -0.5}, "made the origin send 50% more"),
        ({"viewer_bytes": 0}, "delivered nothing"),
        ({"complete": False}, "The run was stopped early. Until then"),
        ({"error": "a policy failed", "complete": False}, "The run broke a policy failed"),
    ],
)
def test_sparse_and_unusual_results_render(folder, changes, words):
    result = read_result(folder)
    assert words in Page(run_page({key: result[key] for key in HEADLINES} | changes)).text


@pytest.mark.parametrize(("warmup", "words"), [(50, "stopped before any measured view"), (0, "stopped early")])
def test_a_run_stopped_at_its_first_view_renders(warmup, words):
    watcher = Watcher()
    watcher.stop = True
    result = run_virtual(prepare(scenario_from({}, {"workload.warmup": warmup})), None, watcher)
    assert words in Page(run_page(result)).text


def test_a_failure_to_draw_keeps_the_result_and_no_stale_report(folder, tmp_path, monkeypatch, capsys):
    (tmp_path / "report.html").write_text("an earlier run's")
    monkeypatch.setattr(saving, "run_page", lambda result: 1 / 0)
    saving.save_result(read_result(folder), tmp_path)
    assert read_result(tmp_path) == read_result(folder)
    assert not (tmp_path / "report.html").exists()
    assert "was not drawn" in capsys.readouterr().err


def test_names_on_a_chart_stay_text():
    chart = curves("", [Curve("_mine", {name: estimate([0.1, 0.2]) for name in NAMES})], x_label="$a^$")
    page = Page(chart.svg)
    assert {*NAMES, "$a^$"} <= set(page.texts)
    assert "script" not in page.tags
    assert [key.label for key in chart.legend] == ["_mine"]


@pytest.mark.parametrize(
    ("values", "numbers"),
    [("1,2.5", [1, 2.5]), ("5%,1%", [0.05, 0.01]), ("500MB,1GB", [5e8, 1e9]), ("0,2min", [0, 120]), ("5%,1GB", None)],
)
def test_quantities_of_one_kind_make_a_scale(values, numbers):
    axis = _choose_axis(parse_varied(["caching.policy=a,b,c", f"key={values}"]))
    assert (axis.numbers and list(axis.numbers.values())) == numbers
    assert axis.key == ("key" if numbers else "caching.policy")


def test_a_dead_origin_is_not_called_an_offload(tmp_path):
    virtual({"workload.warmup": 100, "workload.views": 30, "faults": [{"target": "origin", "at": "1h"}]}, out=tmp_path)
    text = Page((tmp_path / "report.html").read_text(encoding="utf-8")).text
    assert "30 of 30 views failed. The ratios below cover only what was delivered." in text
    assert "gave an origin offload" not in text
    assert "a bound, not a policy" not in text


def test_deaths_and_steering_are_marked(folder):
    events = [
        {"at": 420.0, "kind": "death", "target": "proxy-1-1"},
        {"at": 600.0, "kind": "change", "target": "", "settings": {"links.wan.delay": "<b>"}, "steered": True},
    ]
    page = Page(run_page(read_result(folder) | {"events": events}))
    assert "Marked: (1) proxy-1-1 is found dead at 7 min; (2) links.wan.delay = <b> at 10 min." in page.text
    assert "the time of the failure, in minutes" in page.text


def test_every_site_gets_columns_and_many_slices_become_shaded_cells():
    striped = {"size": 1000, "spans": [[start, start + 5] for start in range(0, 500, 10)]}
    node = {"capacity": 500, "filled": 250, "holds": {"v": striped}}
    names = [*(f"proxy-1-{number}" for number in range(1, 101)), "tracker-2", "proxy-2-1"]
    shown = holdings({"nodes": dict.fromkeys(names, node)})
    assert (list(shown["caches"])[-2:], shown["more_caches"]) == (["tracker-2", "proxy-2-1"], 60)
    assert [cell.held for cell in shown["videos"]["v"][0]] == pytest.approx([0.5] * 10)
