import pandas as pd
import pytest

import mebmodels as meb

RUNS = pd.DataFrame(
    [
        *[("p", "_a", "optimal", seconds) for seconds in (1, 1, 90)],
        ("q", "_a", "optimal", 8),
        ("r", "_a", "inaccurate", 0.1),
        ("p", "b", "optimal", 3),
        ("q", "b", "optimal", 2),
        ("r", "b", "optimal", 5),
    ],
    columns=["instance", "method", "status", "seconds"],
)


def shares(ax, factor):
    return {line.get_label().strip(): line.get_ydata()[line.get_xdata() <= factor][-1] for line in ax.lines}


@pytest.mark.parametrize(("factor", "a", "b"), [(1, 1, 2), (2.9, 1, 2), (3, 1, 3), (4, 2, 3), (1e9, 2, 3)])
def test_a_profile_counts_the_problems_solved_within_a_factor_of_the_best(factor, a, b):
    assert shares(meb.plots.profile(RUNS), factor) == pytest.approx({"_a": a / 3, "b": b / 3})


def test_a_problem_that_one_method_does_not_take_is_left_out():
    runs = RUNS.assign(takes=RUNS.status == "optimal")
    assert shares(meb.plots.profile(runs), 4) == {"_a": 1, "b": 1}


def test_no_iterations_at_all_are_best_and_unreported_ones_are_no_curve():
    runs = pd.DataFrame({"dim": 2, "method": list("abc"), "status": "optimal", "iterations": [0, 5, None]})
    assert shares(meb.plots.profile(runs, "iterations"), 1) == {"a": 1, "b": 0}


def test_a_wrong_table_or_measure_is_refused():
    with pytest.raises(meb.InputError, match="did you mean 'seconds'"):
        meb.plots.profile(RUNS, "secs")
    with pytest.raises(meb.InputError, match="table of runs"):
        meb.plots.profile([1, 2])
