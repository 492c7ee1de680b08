"""Our order of the methods by time, against the paper's."""

import pytest

from mebmodels import InputError
from mebmodels.runner.report import rankings
from mebmodels.runner.report.values import Values
from mebmodels.runner.report.verdicts import cells_of
from mebmodels.runner.schema import load

STUDY = """
published = "p.csv"
measures = ["time_ratio"]
baseline = "QP"
instances = [{ generator = "cube", points = [10, 20], dim = 2 }]
methods = { QP = { method = "primal-qp", measures = ["seconds"] }, A = "away-step", B = "frank-wolfe" }
"""
THEIRS = {("QP", "seconds"): 2, ("A", "time_ratio"): 4, ("B", "time_ratio"): 4.4}


def judged(folder, ours, text=STUDY):
    lines = [
        f"{n},2,,{label},{measure},{value}" for n in (10, 20) for (label, measure), value in THEIRS.items()
    ]
    (folder / "p.csv").write_text("\n".join(["points,dim,eps,method,measure,published", *lines]))
    (folder / "s.toml").write_text(text)
    experiment = load(folder / "s.toml")
    records = {
        (row, column): [{"status": "optimal", "processor": "P", "seconds": ours[column.label][k]}]
        for k, row in enumerate(experiment.rows)
        for column in experiment.columns
    }
    return experiment, cells_of(Values(experiment, records))


def test_a_reversed_pair_is_counted_and_has_its_cause(tmp_path):
    text = STUDY + 'reversals = [{ faster = "A", text = "Compiled." }]'
    table = judged(tmp_path, {"QP": (4, 4), "A": (2, 2), "B": (1, 8)}, text)
    assert rankings.ranking(*table) == (2, 6)
    assert [tuple(pair.values()) for pair in rankings.reversals(*table)] == [
        ("A", "QP", 2, 2, 2, "Compiled."),
        ("B", "QP", 1, 2, 1, rankings.NOT_KNOWN),
        ("B", "A", 1, 2, 0, rankings.TOO_CLOSE),
    ]
    assert rankings.time_factors(*table) == pytest.approx({"QP": 2, "A": 2 / 8, "B": 4.5 / 8.8}, rel=1e-3)


def test_a_pair_counts_once_if_the_paper_prints_both_seconds_and_ratios(tmp_path, monkeypatch):
    monkeypatch.setitem(THEIRS, ("A", "seconds"), 8)
    monkeypatch.setitem(THEIRS, ("QP", "time_ratio"), 1)
    text = STUDY.replace('["time_ratio"]', '["time_ratio", "seconds"]').replace(
        ', measures = ["seconds"]', ""
    )
    assert rankings.ranking(*judged(tmp_path, {"QP": (1, 1), "A": (2, 2), "B": (3, 3)}, text)) == (6, 6)


def test_the_same_order_has_no_reversal(tmp_path):
    table = judged(tmp_path, {"QP": (1, 1), "A": (2, 2), "B": (3, 3)})
    assert rankings.ranking(*table) == (6, 6) and rankings.reversals(*table) == []


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('reversals = [{ faster = "C", text = "So." }]', "'C'"),
        ('reversals = [{ faster = "A" }]', "reversals entry 1 needs the key 'text'"),
        ("symbols = { x = 1 }", r"x in s.toml, \[symbols\] must be text"),
    ],
)
def test_a_wrong_entry_is_refused_with_its_place(tmp_path, line, message):
    with pytest.raises(InputError, match=message):
        judged(tmp_path, {}, STUDY + line)
