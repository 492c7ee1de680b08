"""What the pictures of data are drawn with. None of it slows down or blots at a million rows."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.colors import LinearSegmentedColormap, LogNorm, to_rgba
from matplotlib.patches import Circle

from mebmodels.plots.canvas import legend_below
from mebmodels.plots.style import GREY, INK
from mebmodels.plumbing.arrays import Matrix, Vector
from mebmodels.plumbing.markup import figure_text
from mebmodels.problems.drawing import MOST_CIRCLES

MOST_DOTS = 5000
_CELLS = 160


def dots(ax: Axes, xy: Matrix, label: str, color: str = GREY) -> None:
    """A dot for each row, or for many rows their density, in which a lone one still shows."""
    label = f"{label} ({len(xy):,})"
    if len(xy) <= MOST_DOTS:
        ax.scatter(
            xy[:, 0],
            xy[:, 1],
            s=14 if len(xy) <= 500 else 5,
            color=color,
            linewidths=0,
            label=label,
            zorder=2,
        )
        return
    low = np.array([column.min() for column in xy.T])
    width = float(max(np.ptp(column) for column in xy.T)) / _CELLS
    if width:
        cells = ((xy - low) / width).astype(np.intp).clip(max=_CELLS - 1)
        counts = np.bincount(cells[:, 1] * _CELLS + cells[:, 0], minlength=_CELLS**2).reshape(_CELLS, _CELLS)
        counts = counts[: cells[:, 1].max() + 1, : cells[:, 0].max() + 1]
        shades = LinearSegmentedColormap.from_list("density", [to_rgba(color, 0.45), to_rgba(color)])
        x, y = (start + width * np.arange(n + 1) for start, n in zip(low, counts.shape[::-1], strict=True))
        norm = LogNorm(1, max(counts.max(), 2))
        mesh = ax.pcolormesh(x, y, np.ma.masked_equal(counts, 0), cmap=shades, norm=norm, rasterized=True)
        mesh.sticky_edges.x.clear()
        mesh.sticky_edges.y.clear()
    ax.scatter(xy[0, 0], xy[0, 1], s=5, color=color, linewidths=0, label=label)


def circles(ax: Axes, xy: Matrix, radii: Vector, color: str, width: float = 0.7, dashes: str = "-") -> None:
    outlines = EllipseCollection(
        2 * radii, 2 * radii, 0, units="xy", offsets=xy, offset_transform=ax.transData
    )
    outlines.set(facecolor="none", edgecolor=color, linewidth=width, linestyle=dashes)
    ax.add_collection(outlines, autolim=False)


def disc(ax: Axes, center: Vector, radius: float, color: str) -> None:
    fill = to_rgba(color, 0.06)
    ax.add_patch(Circle((center[0], center[1]), radius, facecolor=fill, edgecolor=color, linewidth=1.6))
    cross(ax, center)


def cross(ax: Axes, center: Vector) -> None:
    ax.scatter(center[0], center[1], s=70, marker="+", color=INK, linewidths=1.4, label="centre", zorder=5)


def support(ax: Axes, xy: Matrix, dual: Vector, color: str) -> None:
    """Areas are proportional to the dual weights, above a least one that can be seen."""
    heaviest = np.argsort(-dual, kind="stable")[:MOST_CIRCLES]
    largest = 170 if len(heaviest) <= 30 else 60
    areas = np.maximum(largest * dual[heaviest] / dual.max(), 8)
    count = f"{len(dual):,}" if len(dual) == len(heaviest) else f"{len(heaviest)} heaviest of {len(dual):,}"
    label = f"support ({count}), by dual weight"
    ax.scatter(
        xy[heaviest, 0],
        xy[heaviest, 1],
        s=areas,
        color=color,
        edgecolors="white",
        linewidths=0.6,
        label=label,
        zorder=4,
    )


def finish(ax: Axes, title: Sequence[str], labels: Sequence[str] = ("x₁", "x₂"), columns: int = 3) -> Axes:
    ax.autoscale_view()
    ax.set_aspect("equal", adjustable="datalim")
    ax.set(xlabel=labels[0], ylabel=labels[1])
    ax.locator_params(nbins=6)
    ax.set_title(figure_text("\n".join(filter(None, title))), fontsize="medium")
    legend_below(ax, columns)
    return ax
