import math
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import ConvexHull

import mebmodels as meb
from mebmodels.iterate import Iterate
from mebmodels.problems import geo

DEGREE = 6371.0088 * math.pi / 180
TETRAHEDRAL = math.degrees(math.asin(1 / 3))


def vectors(lat, lon):
    lat, lon = np.radians(lat), np.radians(lon)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def by_enumeration(points):
    """The best of the caps whose rim has two or three of the points, in km."""
    normals = [np.cross(b - a, c - a) for a, b, c in combinations(points, 3)]
    centers = np.array([a + b for a, b in combinations(points, 2)] + normals + [-n for n in normals])
    centers /= np.linalg.norm(centers, axis=1, keepdims=True)
    return math.degrees(math.acos((centers @ points.T).min(axis=1).max())) * DEGREE


@pytest.mark.parametrize(
    ("lat", "lon", "degrees"),
    [
        ([12.5], [77], 0),
        ([90, 90], [0, 50], 0),
        ([5, 5], [180, -180], 0),
        ([0, 0], [179, -179], 1),
        ([0, 0], [359, 1], 1),
        ([0, 0], [180 - 2**-30, -180 + 2**-30], 2**-30),
        ([48, 48 + 2**-20], [11, 11], 2**-21),
        ([80, 80, 80], [0, 120, -120], 10),
        ([30, -30], [10, -170], 90),
        ([0, 0], [0, 180 - 2**-22], 90 - 2**-23),
        ([0, 0, 0], [0, 120, -120], 90),
        ([1e-7] * 3, [0, 120, -120], 90 - 1e-7),
        ([90, -90, 0, 0], [0, 0, 10, 50], 90),
        ([0, 0, 0, 0, 90], [0, 90, 180, -90, 0], 90),
        ([-1e-7] * 3 + [90], [0, 120, -120, 0], 90 + 1e-7),
        ([0] * 360, range(360), 90),
        ([90] + [-TETRAHEDRAL] * 3, [0, 0, 120, -120], 90 + TETRAHEDRAL),
        ([90, -90, 0, 0, 0, 0], [0, 0, 0, 90, 180, -90], math.degrees(math.acos(-(3**-0.5)))),
    ],
)
def test_caps_known_in_closed_form(lat, lon, degrees):
    result = meb.solve(meb.GeoPoints(lat, lon))
    assert result.status == "optimal"
    assert result.lower_bound <= degrees * DEGREE <= result.radius
    assert result.radius == pytest.approx(degrees * DEGREE, rel=1e-11, abs=1e-11)


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.integers(2, 14), st.sampled_from([5, 60, 100, 180]))
def test_the_cap_is_the_best_of_all_candidates(seed, size, width):
    rng = np.random.default_rng(seed)
    lat, lon = rng.uniform(-1, 1, size) * min(width, 90), rng.uniform(-width, width, size) + 170
    result, points = meb.solve(meb.GeoPoints(lat, lon)), vectors(lat, lon)
    assert result.status == "optimal"
    assert result.radius == pytest.approx(by_enumeration(points), rel=1e-9)
    assert (points @ vectors(*result.center)).min() >= math.cos(math.radians(result.radius / DEGREE)) - 1e-15


@settings(max_examples=60)
@given(st.lists(st.tuples(st.integers(-2, 2), st.integers(-4, 4)), min_size=1, max_size=12))
def test_places_on_a_coarse_grid_are_certified(places):
    assert meb.solve(meb.GeoPoints(*(45 * np.array(places).T))).status == "optimal"


def test_no_weights_prove_more_than_the_least_radius():
    rng = np.random.default_rng(0)
    lat, lon = rng.uniform(-90, 90, 12), rng.uniform(-180, 180, 12)
    globe, least = meb.GeoPoints(lat, lon).scaled(), by_enumeration(vectors(lat, lon))
    for size in range(1, 13):
        proposal = Iterate(np.eye(3)[0], rng.permutation(12)[:size], rng.random(size), 0.0, math.inf)
        certificate = globe.certify(proposal)
        assert certificate.lower_bound <= least <= certificate.radius


def test_anybodys_center_is_measured_in_kilometres():
    certificate = meb.certify(meb.GeoPoints([0, 0], [170, -170]), [0, 170])
    assert (certificate.radius, certificate.gap) == pytest.approx((20 * DEGREE, 1))


@pytest.mark.parametrize(
    ("lat", "lon", "message"),
    [([0, 91], [0, 0], "row 1"), ([0], [400], "longitudes"), ([0], [1, 2], "lengths"), ([], [], "empty")],
)
def test_bad_places_are_refused(lat, lon, message):
    with pytest.raises(meb.InputError, match=message):
        meb.GeoPoints(lat, lon)


def all_over(kind):
    rng, count = np.random.default_rng(0), 6000
    if kind == "grid":
        return np.mgrid[-90:91:3, -180:180:3].reshape(2, -1)
    heights = np.linspace(-1, 1, count) if kind == "spiral" else rng.uniform(-1, 1, count)
    lon = np.arange(count) * 137.507764 % 360 if kind == "spiral" else rng.uniform(-180, 180, count)
    return np.tile([np.degrees(np.arcsin(heights)), lon], 1 + (kind == "twice"))


@pytest.mark.parametrize("kind", ["random", "twice", "grid", "spiral"])
def test_places_all_over_the_globe_get_the_gap_of_their_whole_hull(kind, monkeypatch):
    def by_hull(points):
        return math.degrees(math.acos(ConvexHull(points).equations[:, 3].max())) * DEGREE

    searches, search = [], geo.around_widest_gap
    monkeypatch.setattr(geo, "around_widest_gap", lambda tree: searches.append(tree) or search(tree))
    places = all_over(kind)
    result, points = meb.solve(meb.GeoPoints(*places)), vectors(*places)
    assert result.status == "optimal" and len(searches) == 1
    assert result.radius == pytest.approx(by_hull(points), rel=1e-12)
    assert result.lower_bound <= by_hull(points[result.support]) <= result.radius
