import json
import math
from dataclasses import replace

import numpy as np
import pytest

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
