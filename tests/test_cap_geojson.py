import json
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mebmodels as meb
from mebmodels.cap_geojson import cap_features


@pytest.mark.parametrize("lat", [0, 50, -75, 90])
@pytest.mark.parametrize("lon", [0, 100, -175, 180])
@pytest.mark.parametrize("degrees", [1, 30, 89, 120, 170])
def test_the_polygons_have_the_area_of_the_cap(lat, lon, degrees):
    angle = math.radians(degrees)
    result = replace(meb.solve(meb.GeoPoints([lat], [lon])), radius=angle * 6371.0088)
    geometry = cap_features(result)["features"][0]["geometry"]
    area = 0
    for polygon in [geometry["coordinates"]] if geometry["type"] == "Polygon" else geometry["coordinates"]:
        for ring in polygon:
            assert ring[0] == ring[-1]
            assert (np.abs(ring) <= [180, 90]).all()
            x, y = np.radians(ring).T
            area -= np.trapezoid(np.sin(y), x)  # positive only for a counterclockwise ring
    assert area == pytest.approx(2 * math.pi * (1 - math.cos(angle)), rel=1e-3)


def test_the_command_line_writes_the_cap_and_its_center(cli, tmp_path):
    (tmp_path / "a.csv").write_text("lat,lon\n0,170\n0,-160\n")
    assert cli("solve", tmp_path / "a.csv", "--geo", "--geojson", tmp_path / "cap.json").status == 0
    cap, center = json.loads((tmp_path / "cap.json").read_text())["features"]
    assert cap["geometry"]["type"] == "MultiPolygon"
    assert center["geometry"]["coordinates"] == pytest.approx([-175, 0])


def rim(lat, lon, angle):
    """(lon, lat) all around a cap, and densely where it passes a pole."""
    near = np.geomspace(1e-9, 0.1, 200)
    bearings = np.concatenate([np.linspace(0, 2 * np.pi, 1501), near, -near, np.pi + near, np.pi - near])
    phi, turn = np.radians([lat, lon])
    up = np.array([np.cos(phi) * np.cos(turn), np.cos(phi) * np.sin(turn), np.sin(phi)])
    east = np.array([-np.sin(turn), np.cos(turn), 0])
    across = np.outer(np.sin(bearings), east) + np.outer(np.cos(bearings), np.cross(up, east))
    x, y, z = (np.cos(angle) * up + np.sin(angle) * across).T
    return np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).T


def assert_covers(lat, lon, degrees):
    shapely = pytest.importorskip("shapely")
    angle = math.radians(degrees)
    result = replace(meb.solve(meb.GeoPoints([lat], [lon])), radius=angle * 6371.0088)
    area = shapely.geometry.shape(cap_features(result)["features"][0]["geometry"])
    shapely.prepare(area)
    assert area.is_valid
    assert shapely.intersects_xy(area, [*rim(lat, lon, angle), (lon, lat)]).all()
    beyond = angle + 1e-3 * min(angle, math.pi - angle) + 1e-10
    assert beyond >= math.pi or not shapely.contains_xy(area, rim(lat, lon, beyond)).any()


@pytest.mark.parametrize("lat", [0, 60, -89.999, 90])
@pytest.mark.parametrize("lon", [0, -179.9995, 180])
@pytest.mark.parametrize("degrees", [0, 1e-9, 1e-3, 29.994, 30, 90, 150, 179.999, 180])
def test_a_valid_polygon_covers_the_cap_and_little_more(lat, lon, degrees):
    assert_covers(lat, lon, degrees)


@given(st.floats(-90, 90), st.floats(-180, 180), st.floats(0, 180), st.floats(-1e-3, 1e-3))
def test_any_cap_is_covered_even_if_it_grazes_a_pole(lat, lon, degrees, miss):
    for radius in (degrees, 90 - lat, min((90 + lat) * (1 + miss), 180)):
        assert_covers(lat, lon, radius)
