import json
from pathlib import Path

import pytest

FOLDER = Path(__file__).parent / "ordinary"
CASES = json.loads((FOLDER / "cases.json").read_text())
# OFF promises three values for each vertex, and this file has four.
REMEDIES = {"off_four_values.off": ["--columns", "0-3"]}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_a_file_as_people_save_it_gives_its_radius(cli, case):
    arguments = ["solve", FOLDER / case["file"], "--json", *case["options"]]
    if remedy := REMEDIES.get(case["file"], []):
        status, _, err = cli(*arguments)
        assert (status, " ".join(remedy) in err, case["may_refuse"]) == (2, True, True)
    status, out, err = cli(*arguments, *remedy)
    assert status == 0, err
    assert json.loads(out)["radius"] == pytest.approx(case["radius"], rel=1e-9)
