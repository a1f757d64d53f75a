import pytest

from vodring_lab.studies.compare.comparison import Comparison
from vodring_lab.studies.compare.finding import finding
from vodring_lab.studies.compare.plan import Combination
from vodring_lab.studies.compare.row import Row

HIGH, NEAR, LOW = [0.50, 0.51, 0.52], [0.49, 0.50, 0.51], [0.20, 0.21, 0.22]


def found(offloads, completed=100):
    """`offloads` has each seed's, by "policy" or "policy cache"."""
    rows, varied = [], {}
    for name, values in offloads.items():
        labels = dict(zip(("caching.policy", "cache"), name.split(), strict=False))
        figures = {n: {"origin_offload": x, "views": 100, "completed": completed} for n, x in enumerate(values)}
        rows.append(Row(Combination(labels, labels), figures, {} if values else {1: "broke"}))
        for key, label in labels.items():
            varied.setdefault(key, {})[label] = label
    return finding(Comparison("test", varied, 3, False, rows))


@pytest.mark.parametrize(
    ("offloads", "words"),
    [
        ({"a": LOW, "b": HIGH}, "b has the highest origin offload, 51.0% ± 2.5 against 21.0% ± 2.5 for a, and its"),
        ({"a": NEAR, "b": HIGH}, "overlaps that of a, so these seeds do not settle"),
        ({"a": LOW, "b": HIGH, "wide": [-0.3, 0.1, 0.5]}, "overlaps that of wide"),
        ({"a": [0.2], "b": [0.5]}, "may be chance"),
        ({"a": LOW, "b": LOW}, "the same origin offload"),
        ({"a": HIGH, "b": HIGH, "c": LOW}, "a and b tie"),
        ({"a": LOW, "b": []}, "Runs failed in 1 of the 2"),
        ({"a": []}, "No run finished"),
        ({"a 1": HIGH, "b 1": LOW, "a 2": NEAR, "b 2": LOW}, "both settings (50.0% to 51.0%), and its"),
        ({"a 1": HIGH, "b 1": LOW, "a 2": HIGH, "b 2": NEAR}, "clear of the others' 95% intervals in 1 of its 2"),
        ({"a 1": HIGH, "b 1": NEAR, "a 2": NEAR, "b 2": HIGH}, "1 of 2 settings (51.0%), b in 1, but"),
    ],
)
def test_the_sentence_claims_what_the_intervals_bear(offloads, words):
    assert words in found(offloads)


def test_a_winner_that_turns_viewers_away_is_called_out():
    assert "With b, 40% of the views were rejected or failed" in found({"a": LOW, "b": HIGH}, completed=60)
