"""The pen that problems draw with, on Matplotlib's axes."""

from collections.abc import Sequence
from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba

from mebmodels.plots import earth, marks
from mebmodels.plots.style import GREY, INK, ORANGE, SKY
from mebmodels.plumbing.arrays import Matrix, Vector
from mebmodels.plumbing.markup import figure_text
from mebmodels.problems.drawing import Pen, Projection, Shade


@dataclass
class AxesPen(Pen):
    ax: Axes
    color: str  # of the answer
    projection: Projection = "distance"

    def _color(self, shade: Shade) -> str:
        return {"answer": self.color, "data": GREY, "first": SKY, "second": ORANGE, "ink": INK}[shade]

    def dots(self, xy: Matrix, label: str, shade: Shade = "data") -> None:
        marks.dots(self.ax, xy, figure_text(label), self._color(shade))

    def support(self, xy: Matrix, dual: Vector) -> None:
        marks.support(self.ax, xy, dual, self.color)

    def cross(self, center: Vector) -> None:
        marks.cross(self.ax, center)

    def disc(self, center: Vector, radius: float) -> None:
        marks.disc(self.ax, center, radius, self.color)

    def circles(self, xy: Matrix, radii: Vector, shade: Shade, dashed: bool = False, label: str = "") -> None:
        width = min(0.7, 40 / len(xy)) if shade == "data" else 1 if dashed else 1.2
        color, style = self._color(shade), "--" if dashed else "-"
        marks.circles(self.ax, xy, radii, color, width, style)
        if label:
            self.ax.plot([], [], style, color=color, linewidth=width, label=figure_text(label))

    def curves(self, curves: Sequence[Matrix], label: str) -> None:
        self.ax.add_collection(
            LineCollection(curves, colors=GREY, linewidths=0.8, rasterized=len(curves) > 1000)
        )
        self.ax.plot([], [], color=GREY, label=f"{figure_text(label)} ({len(curves):,})")

    def line(self, xy: Matrix, shade: Shade = "answer", style: str = "-", label: str = "") -> None:
        width = 1 if style == "--" else 1.3
        (line,) = self.ax.plot(
            *xy.T, style, color=self._color(shade), linewidth=width, markersize=5, zorder=4
        )
        if label:
            line.set_label(figure_text(label))

    def region(self, corners: Matrix, shade: Shade = "answer") -> None:
        color = self._color(shade)
        self.ax.fill(*corners.T, facecolor=to_rgba(color, 0.08), edgecolor=color, linewidth=1.4)

    def earth(self, home: Vector, reach: float) -> None:
        earth.draw(self.ax, home, reach)

    def level_set(self, x: Matrix, y: Matrix, values: Matrix, level: float) -> None:
        if values.min() < level:
            self.ax.contourf(x, y, values, [-level, level], colors=[to_rgba(self.color, 0.08)])
            self.ax.contour(x, y, values, [level], colors=self.color, linewidths=1.6)
