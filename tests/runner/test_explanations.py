"""Causes, readings and trials."""

import pytest
from scipy.stats import binom

from mebmodels import InputError, runner
from mebmodels.runner.plan import plan
from mebmodels.runner.report import findings
from mebmodels.runner.report.values import Values
from mebmodels.runner.report.verdicts import cells_of, trials_wanted
from mebmodels.runner.schema import load

# Frank–Wolfe takes 1/eps − 1 iterations on a large simplex: Yıldırım (2008), Table 3.
STUDY = """
paper = "Someone"
published = "p.csv"
measures = ["iterations"]
eps = 0.1
instances = [{ generator = "simplex", points = [200, 300, 400] }]
methods = { A = "frank-wolfe" }
"""
READING = """
[[readings]]
name = "a <smaller> eps"
text = "It fits."
eps = 0.01
tried = 3
chosen_on = { points = 200 }
"""
RANDOM = STUDY.replace('"simplex"', '"cube", dim = 2')


def seed_of(run):
    return dict(run.instance.options)["seed"]


def tried(experiment, iterations):
    """The judged cells, if each run takes so many iterations, and the plan of their trials."""

    def records(runs):
        return {
            c: [{"status": "optimal", "iterations": iterations(r)} for r in its] for c, its in runs.items()
        }

    first = records(plan(experiment, 1))
    trials = plan(experiment, 1, cells=trials_wanted(Values(experiment, first)))
    return cells_of(Values(experiment, first | records(trials))), trials


def written(folder, text, published=(99, 99, 9), dim=None):
    lines = [f"{n},{dim or n},,A,iterations,{p}" for n, p in zip((200, 300, 400), published, strict=True)]
    (folder / "p.csv").write_text("\n".join(["points,dim,eps,method,measure,published", *lines]))
    (folder / "s.toml").write_text(text)
    return folder / "s.toml"


def test_a_reading_is_judged_apart_where_it_was_not_chosen_and_counts_even_if_it_is_worse(tmp_path):
    note = '[[notes]]\ntext = "Because."\ncause = "shown"\npoints = 200'
    (report,) = runner.run(written(tmp_path, STUDY + READING + note), out=tmp_path / "out")
    table = runner.open_results(tmp_path / "out")["s"].table.astype(object).fillna("")
    assert table[["verdict", "cause", "ours_reading", "verdict_reading"]].to_numpy().tolist() == [
        ["differs", "shown", "", ""],
        ["differs", "unknown", 99, "exact"],
        ["exact", "", 99, "differs"],
    ]
    assert report["unexplained"] == 1 and findings.agreement([report]) == (3, 1, 1)
    page = (tmp_path / "out" / "index.html").read_text("utf-8")
    assert page.index("1 of 3 figures agree") < page.index("<img") < page.index("<table")
    link = '<a href="#s%3Areading-1">“a &lt;smaller&gt; eps”</a>'
    assert f"Inferred: {link}" in page and f"Cause shown. Because. See the reading {link}." in page
    assert "A iterations at dim 200, points 200.</span> Paper: 99. Ours: 9." in page
    assert report["noted_cells"][0] == [
        "A iterations, at (dim, points) = (200, 200): ours is 0.0909 times the paper's."
    ]


def test_a_reading_is_run_on_other_seeds_than_it_was_chosen_on(tmp_path):
    text = (STUDY + READING).replace('"simplex"', '"cube", dim = 2').replace("points = 200 }", "seeds = 50 }")
    runs = plan(load(written(tmp_path, text + "repetitions = 2", dim=2)), threads=1)
    seeds = {c.label: [dict(run.instance.options)["seed"] for run in its] for (_, c), its in runs.items()}
    assert seeds == {"A": [0], "A (inferred)": [50, 51]}


def test_more_repetitions_go_to_the_chosen_rows_at_the_full_scale(tmp_path):
    path = written(tmp_path, STUDY + "more = [{ repetitions = 4, points = 300 }]")
    counts = [[len(runs) for runs in plan(load(path, scale), 1).values()] for scale in ("quick", "full")]
    assert counts == [[1, 1, 1], [1, 4, 1]]


def test_trials_show_a_cause_only_where_they_reach_the_papers_figure(tmp_path):
    text = STUDY.replace("frank-wolfe", "vertex-direction:sieve_every=5")
    text += 'notes = [{ text = "Ties.", cause = "shown", trials = { option = "ties", runs = 3 } }]'
    experiment = load(written(tmp_path, text, published=(25, 31, 10)))
    (inside, outside, agreeing), trials = tried(experiment, lambda run: 10 * (run.repetition + 1))
    assert (inside.cause, outside.cause, agreeing.cause) == ("shown", "likely", "")
    assert outside.whole_note == "Ties. 3 trials give 10 to 30: the paper's 31 lies outside."
    assert {row.points: [run.method[-6:] for run in runs] for (row, _), runs in trials.items()} == {
        points: ["ties=1", "ties=2", "ties=3"] for points in (200, 300)
    }


def test_further_seeds_show_chance_only_within_the_central_means(tmp_path):
    """One run in ten takes 110 iterations, the rest 10. A mean of 100 is 10 + a binomial (100, 0.1) count."""
    text = (
        RANDOM + 'paper_repetitions = 100\nnotes = [{ text = "Luck.", trials = { seeds = 50, runs = 200 } }]'
    )
    experiment = load(written(tmp_path, text, published=(27, 30, 12), dim=2))
    cells, trials = tried(experiment, lambda run: 10 + 100 * (seed_of(run) >= 50 and seed_of(run) % 10 == 0))
    assert [cell.cause for cell in cells] == ["shown", "unknown", "unknown"]
    low, high = 10 + binom(100, 0.1).ppf([0.005, 0.995])
    assert f"On 200 further seeds, 99% of the means of 100 are {low:g} to {high:g}" in cells[0].evidence
    assert all(list(map(seed_of, runs)) == list(range(50, 250)) for runs in trials.values())


def test_other_generators_show_the_data_to_be_the_cause_only_between_their_means(tmp_path):
    trials = 'trials = { generators = ["gaussian", "ball"], seeds = 50, runs = 2 }'
    experiment = load(written(tmp_path, RANDOM + f'notes = [{{ text = "Data.", {trials} }}]', (15, 45, 5), 2))
    cells, _ = tried(experiment, lambda run: {"cube": 10, "gaussian": 20, "ball": 40}[run.instance.name])
    assert [cell.cause for cell in cells] == ["shown", "likely", "likely"]
    assert "give means of 10 to 40" in cells[0].evidence


def test_trials_are_made_at_the_full_scale_for_the_cells_that_differ(tmp_path):
    text = RANDOM + 'notes = [{ text = "Luck.", trials = { seeds = 50, runs = 2 } }]\n'
    path = written(tmp_path, text.replace("eps = 0.1", "eps = 5"), published=(0, 99, 0), dim=2)
    (report,) = runner.run(path, out=tmp_path / "out", scale="full")
    runs = runner.open_results(tmp_path / "out")["s"].runs.query("method == 'A (seeds)'")
    assert runs[["points", "seed"]].to_numpy().tolist() == [[300, 50], [300, 51]]
    assert report["causes"] == {"shown": 0, "likely": 0, "unknown": 1}


@pytest.mark.parametrize(
    ("trials", "message"),
    [
        ("runs = 3", "either an option, or seeds"),
        ('option = "ties", seeds = 5, runs = 3', "either an option, or seeds"),
        ('option = "ties", generators = ["cube"], runs = 3', "either an option, or seeds"),
        ("seeds = 5, runs = 3", "fixed instances have no seeds"),
        ('generators = ["cub"], seeds = 5, runs = 3', "cub"),
    ],
)
def test_trials_that_cannot_be_made_are_refused(tmp_path, trials, message):
    with pytest.raises(InputError, match=message):
        load(written(tmp_path, STUDY + f'notes = [{{ text = "So.", trials = {{ {trials} }} }}]'))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("chosen_on = { points = 200 }", "", "needs the key 'chosen_on'"),
        ("{ points = 200 }", "{}", "must name the seeds"),
        ("{ points = 200 }", "{ seeds = 10 }", "fixed instances have no seeds"),
        ("tried = 3", "", "needs the key 'tried'"),
        ("tried = 3", "tried = 3\npoints = 300", "unknown key 'points'"),
        ("eps = 0.01", "", "changes nothing"),
        ("eps = 0.01", 'options = "fast=true"', "readings entry 1: unknown option 'fast'"),
        ("[[readings]]", READING + "[[readings]]", "only one"),
    ],
)
def test_a_reading_that_could_not_be_judged_is_refused(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        load(written(tmp_path, STUDY + READING.replace(old, new)))


def test_a_picture_of_the_users_is_not_replaced(tmp_path):
    (tmp_path / "agreement.png").write_bytes(b"mine")
    for _ in range(2):
        runner.run(written(tmp_path, STUDY), out=tmp_path)
    assert (tmp_path / "agreement.png").read_bytes() == b"mine" and len([*tmp_path.glob("*.png")]) == 2
