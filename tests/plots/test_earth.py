import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import mebmodels as meb
from mebmodels.data.sphere import on_map

LAND = [
    (23, 10),
    (-25, 134),
    (-6, -60),
    (62, 110),
    (-82, 40),
]  # Sahara, Australia, Amazon, Siberia, Antarctica
SEA = [(-15, -15), (-20, 80), (20, -140)]


@pytest.mark.parametrize("home", [(50, 10), (-45, -110)], ids=["antipode at sea", "antipode on land"])
def test_land_and_sea_lie_where_they_do_on_the_earth(home):
    ax = meb.plots.axes(size=(4, 4))
    meb.plots.earth.draw(ax, np.array(home, float), 20_000)
    ax.set(xlim=(-21_000, 21_000), ylim=(-21_000, 21_000))
    ax.collections[0].remove()  # the graticule
    (canvas := FigureCanvasAgg(ax.figure)).draw()
    x, y = ax.transData.transform(6371 * on_map(*np.array(LAND + SEA, float).T, *home)).astype(int).T
    is_white = np.asarray(canvas.buffer_rgba())[::-1][y, x].min(axis=1) == 255
    assert is_white.tolist() == [False] * len(LAND) + [True] * len(SEA)


def test_a_map_is_framed_by_its_cap_and_credits_its_coastlines():
    ax = meb.plots.ball(meb.GeoPoints([-18, -16], [178, -179]))
    assert "Natural Earth" in ax.texts[0].get_text() and 190 < ax.get_xlim()[1] < 400
