import pytest

from mebmodels import InputError
from mebmodels.runner import schema

STUDY = """published = "p.csv"
instances = [{ generator = "simplex", points = 10 }]
methods = { A = "frank-wolfe" }
"""


def published(folder, text):
    (folder / "s.toml").write_text(STUDY)
    (folder / "p.csv").write_text(text)
    return [(cell["measure"], cell["published"]) for cell in schema.load(folder / "s.toml").published]


@pytest.mark.parametrize(
    "text",
    [
        "Table 1\n\nPoints;Dim;Eps;Method;Measure;Published;\n10;10;;A;radius;0.950;\n;;;;;;\n",
        "method\tmeasure\tpublished\tpoints\tdim\teps\tpage\nA\tradius\t0.950\t10.0\t10\t\t7\n",
        'points, dim, eps, method, measure, published\n10, 10, , "A", radius , 0.950\n  \n',
    ],
)
def test_published_values_keep_their_digits_in_any_dialect(tmp_path, text):
    assert published(tmp_path, text) == [("radius", "0.950")]


def test_a_decimal_comma_is_not_read_as_two_values(tmp_path):
    with pytest.raises(InputError, match="line 2 has more values"):
        published(tmp_path, "points,dim,eps,method,measure,published\n10,10,,A,radius,0,95\n")
