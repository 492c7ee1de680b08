import json

import pytest

import mebmodels as meb


@pytest.mark.parametrize(
    ("name", "size", "dim", "radius"),
    [
        ("berlin52.tsp", 52, 2, 869.815553375),
        ("usa13509.tsp", 13509, 2, 287873.313195),
        ("fandisk.obj", 2877, 3, 1.06907026162),
        ("bunny.ply", 8171, 3, 0.10008139873),
        ("featuretype.STL", 10428, 3, 2.8394541729),
        ("ballA.off", 1900, 3, 6.98450631589),
        ("Kl.off", 10000, 5, 2.1135918266),
        ("Duck.glb", 2399, 3, 0.9646245231),
        ("1crn.pdb", 327, 3, 15.0069784558),
        ("C60.xyz", 60, 3, 3.45799802764),
        ("heart_scale", 270, 13, 2.99324486951),
        ("ionosphere.mat", 351, 33, 5.25737930745),
        ("airports.csv", 3376, 2, 162.233104996),
        ("worldcities.csv", 7322, 2, 188.921788342),
        ("miniball/cocircular_points_small_radius_2.data", 6144, 2, 61063106.0164411),
        ("miniball/random_points_5.data", 10000, 5, 0.9934537860996195),
        ("miniball/simplex_15.data", 15, 15, (14 / 15) ** 0.5),
    ],
)
def test_a_real_file_gives_its_radius(shared, name, size, dim, radius):
    problem = meb.read(shared / "data" / name)
    assert (problem.size, problem.dim) == (size, dim)
    assert meb.solve(problem).radius == pytest.approx(radius, rel=1e-10)


@pytest.mark.parametrize(
    ("name", "center", "radius"),
    [
        ("airports.csv", [64.235304, -165.557884], 8747.24931),
        ("FJI.geo.json", [-17.097494, 178.802198], 191.674035),
        ("worldcities.csv", [50.049642, 47.745364], 16082.9140),
    ],
)
def test_real_places_give_their_cap(shared, cli, name, center, radius):
    result = json.loads(cli("solve", shared / "data" / name, "--geo", "--json").out)
    assert result["status"] == "optimal"
    assert result["center"] == pytest.approx(center, abs=1e-6)
    assert result["radius"] == pytest.approx(radius, rel=1e-8)


COUNTIES = {"Ashe": 23.473018, "Dare": 57.799720, "Wake": 35.990405}


@pytest.mark.parametrize(
    ("name", "count", "radii"),
    [
        ("countries.geo.json", 180, {"Chile": 2115.356736, "Fiji": 191.674035, "Russia": 3958.211191}),
        ("nc.gpkg", 100, COUNTIES),
        ("nc.shp", 100, COUNTIES),
    ],
)
def test_real_features_give_their_caps(shared, name, count, radii):
    if name.startswith("nc"):
        pytest.importorskip("pyogrio")
    places = meb.read(shared / "data/geo" / name, geo=True, each=True, labels="name")
    assert len(set(places.groups)) == count
    for key, radius in radii.items():
        own = meb.GeoPoints(*places.points[places.groups == key].T)
        assert meb.solve(own).radius == pytest.approx(radius, abs=1e-6)
    if name.startswith("nc"):
        assert meb.solve(places).radius == pytest.approx(403.695923, abs=1e-6)


def test_populations_that_are_not_positive_are_refused_as_weights(shared, cli):
    status, _, err = cli("solve", shared / "data/worldcities.csv", "--weights", "pop")
    assert (status, err.count("has 0"), err.count("has -99")) == (2, 6, 2)
    assert "line 609" in err


def test_compare_says_which_columns_it_picked(shared, cli):
    status, out, err = cli("compare", shared / "data/airports.csv", "-m", "active-set")
    assert (status, "162.233104996" in out, "using columns latitude, longitude" in err) == (0, True, True)
