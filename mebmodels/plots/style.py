"""One colour for each method, from the colour-blind-safe palettes of Okabe and Ito and of Paul Tol.

There are more methods than colours that anybody can tell apart, so a colour never stands alone:
methods that share one differ in their marker, or take different problems.
"""

import zlib

BLUE, VERMILION, GREEN, PINK, ORANGE, SKY = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"
INDIGO, WINE, OLIVE, TEAL, PURPLE, FOREST = "#332288", "#882255", "#999933", "#44AA99", "#AA4499", "#117733"
INK, GREY, FAINT = "#222222", "#808080", "#E3E3E3"

_PALETTE = (BLUE, VERMILION, GREEN, PINK, ORANGE, SKY, INDIGO, WINE, OLIVE, TEAL, PURPLE, FOREST)
_LOOKS = {
    "active-set": (BLUE, "o"),
    "frank-wolfe": (VERMILION, "o"),
    "away-step": (GREEN, "o"),
    "badoiu-clarkson": (ORANGE, "o"),
    "weighted-away-step": (TEAL, "o"),
    "core-set": (SKY, "o"),
    "multiplicative": (OLIVE, "o"),
    "vertex-direction": (FOREST, "o"),
    "excessive-gap": (INDIGO, "o"),
    "smoothing": (PINK, "o"),
    "interior-point": (WINE, "o"),
    "spherical-cap": (BLUE, "o"),
    "exchange": (BLUE, "o"),
    "min-norm-point": (FOREST, "o"),
    "sdp": (PURPLE, "s"),
    "polytope-lp": (PURPLE, "s"),
    "hull-qp": (VERMILION, "s"),
    "margin-qp": (PURPLE, "s"),
    "primal-qp": (PURPLE, "s"),
    "qcqp": (ORANGE, "s"),
    "socp": (INDIGO, "s"),
    "socp-dual": (SKY, "s"),
    "dual-simplex": (VERMILION, "s"),
    "weighted-socp": (WINE, "s"),
    "weighted-qcqp": (OLIVE, "s"),
    "weighted-dual": (TEAL, "s"),
}


def color_of(method: str) -> str:
    """The colour of a method, whatever its options. An unknown name gets the same one in every process."""
    return _look_of(method)[0]


def marker_of(method: str) -> str:
    """A disc for an algorithm, a square for a model, a diamond for any other method."""
    return _look_of(method)[1]


def _look_of(method: str) -> tuple[str, str]:
    name = method.partition(":")[0].strip().lower()
    return _LOOKS.get(name) or (_PALETTE[zlib.crc32(name.encode()) % len(_PALETTE)], "D")


def literal(text: str) -> str:
    """Text that Matplotlib will not read as mathematics."""
    return text.replace("$", r"\$")
