"""Real data in the package. `CREDITS.md`, beside them, has their sources and licences."""

import csv
from importlib.resources import files

from mebmodels.errors import unknown
from mebmodels.problems.points import Points

SAMPLES = {
    "wine": "13 chemical measurements of 178 wines (UCI Wine, CC BY 4.0)",
    "cities": "latitude and longitude of the cities of the tz database (public domain)",
}
_TEXT_COLUMNS = {"wine": 0, "cities": 1}


def sample(name: str) -> Points:
    """A bundled sample: "wine" or "cities"."""
    if name not in SAMPLES:
        raise unknown("sample", name, SAMPLES)
    _, *rows = csv.reader(files(__package__).joinpath(f"{name}.csv").read_text("utf-8").splitlines())
    return Points([[float(cell) for cell in row[_TEXT_COLUMNS[name] :]] for row in rows])
