import numpy as np
import pytest

import mebmodels as meb
from mebmodels.datasets import GENERATORS, generate, sample
from mebmodels.datasets.generators import is_random


def data(problem):
    return problem.centers if problem.kind == "balls" else problem.points


@pytest.mark.parametrize("name", GENERATORS)
def test_the_same_seed_gives_the_same_data(name):
    first, again, other = (data(generate(name, 12, 12, seed)) for seed in (1, 1, 2))
    assert first.shape == (12, 12) and np.array_equal(first, again)
    assert np.array_equal(first, other) != is_random(name)


def test_zhou_s_balls_follow_the_recurrence():
    psi, values = 7, []
    for _ in range(3000 * 4):
        psi = (437 * psi + 1) % 4096
        values.append(psi / 40.96)
    balls = generate("zhou:points=3000,dim=3,multiplier=437")
    assert np.array_equal(np.column_stack([balls.radii, balls.centers]).ravel(), values)


def test_sobol_points_start_at_the_origin_in_natural_order():
    assert generate("sobol", 4, 2).points.tolist() == [[0, 0], [0.5, 0.5], [0.25, 0.75], [0.75, 0.25]]


def test_the_ball_is_filled_uniformly():
    assert np.mean(np.linalg.norm(generate("ball", 50_000, 3).points, axis=1) < 0.5) == pytest.approx(
        1 / 8, abs=0.005
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gausian", "did you mean 'gaussian'"),
        ("cube:point=3", "did you mean 'points'"),
        ("cube:dim=0", "at least 1"),
        ("sobol:dim=51", "at most 50"),
        ("simplex:points=3,dim=2", "points alone"),
        ("gaussian:points=1e10,dim=1", "the limit is 4,000,000,000"),
        ("cube:points=1,dim=1e9", "limit of 10,000,000 dimensions"),
        ("simplex:points=1e5", "10,000,000,000 values"),
        ("clusters:points=2,dim=1e5", "10,000,000,000 values"),
        ("zhou:multiplier=6", "multiple of 4"),
    ],
)
def test_a_bad_request_is_refused(text, message):
    with pytest.raises(meb.InputError, match=message):
        generate(text)


def test_the_samples_are_the_real_data():
    from sklearn.datasets import load_wine

    assert np.array_equal(sample("wine").points, load_wine().data)
    assert sample("cities").points[0].tolist() == pytest.approx(
        [42 + 30 / 60, 1 + 31 / 60], abs=1e-5
    )  # Andorra
