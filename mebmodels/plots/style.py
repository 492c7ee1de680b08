"""One colour for each method, from the colour-blind-safe palettes of Okabe and Ito and of Paul Tol.

There are more methods than colours that anybody can tell apart, so a colour never stands alone:
methods that share one differ in their marker, or take different problems.
"""

import zlib

from mebmodels import registry

BLUE, VERMILION, GREEN, PINK, ORANGE, SKY = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"
INDIGO, WINE, OLIVE, TEAL, PURPLE, FOREST = "#332288", "#882255", "#999933", "#44AA99", "#AA4499", "#117733"
INK, GREY, FAINT = "#222222", "#808080", "#E3E3E3"

_PALETTE = {
    **{"blue": BLUE, "vermilion": VERMILION, "green": GREEN, "pink": PINK, "orange": ORANGE, "sky": SKY},
    **{"indigo": INDIGO, "wine": WINE, "olive": OLIVE, "teal": TEAL, "purple": PURPLE, "forest": FOREST},
}


def color_of(method: str) -> str:
    """The colour of a method, whatever its options. An unknown name gets the same one in every process."""
    return _look_of(method)[0]


def marker_of(method: str) -> str:
    """A disc for an algorithm, a square for a model, a diamond for any other method."""
    return _look_of(method)[1]


def _look_of(method: str) -> tuple[str, str]:
    record = registry.of_label(method)
    if record and record.color:
        return _PALETTE.get(record.color, record.color), "s" if record.kind == "model" else "o"
    name = method.rpartition(".py:")[2].partition(":")[0].strip().lower()
    return list(_PALETTE.values())[zlib.crc32(name.encode()) % len(_PALETTE)], "D"
