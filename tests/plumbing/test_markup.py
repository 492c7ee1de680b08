import csv
import io
import json
from xml.etree import ElementTree

from hypothesis import given
from hypothesis import strategies as st

from mebmodels import plots
from mebmodels.plumbing import markup

AWKWARD = st.text(st.sampled_from("'=+-@\r\n\t\",1aø \x00\x7f\x1b\x9b\u202e"))


def test_text_stays_text():
    assert markup.markdown_text("a|b <i>*c*\n[d](e)") == r"a\|b \<i\>\*c\* \[d\](e)"
    assert markup.latex_text(r"\input{x} 5% ε 漢") == r"\textbackslash{}input\{x\} 5\% $\epsilon$ U+6F22"
    assert markup.csv_table(["=A1"], [[-1.5e-7], ["-2+3"], ["a,b"]]) == "'=A1\n-1.5e-07\n'-2+3\n\"a,b\"\n"


def test_latex_has_the_letters_of_names():
    assert (
        markup.latex_text("Sørensen, Erdo\u030bs, Łukasz, Việt") == r"Sørensen, Erdős, Łukasz, Vi\^{\d{e}}t"
    )


@given(AWKWARD)
def test_no_format_lets_a_control_character_through(text):
    for escape in (
        markup.visible,
        markup.html_text,
        markup.markdown_text,
        markup.latex_text,
        markup.figure_text,
    ):
        assert not set(escape(text)) & set("\x00\x07\r\x1b\x7f\x9b\u202e")
    assert json.loads(markup.visible(json.dumps(text, ensure_ascii=False))) == text


@given(st.lists(AWKWARD, min_size=2, max_size=3))
def test_a_csv_row_comes_back_as_it_was(cells):
    rows = list(csv.reader(io.StringIO(markup.csv_table(cells, [cells]), newline="")))
    assert [list(map(markup.from_csv_text, row)) for row in rows] == [cells, cells]
    assert not any(cell.startswith(("=", "@")) for cell in rows[0])


def test_a_label_stays_in_the_legend_of_a_valid_svg(tmp_path):
    ax = plots.axes()
    ax.plot([0, 1], label=markup.figure_text("_mine $x^$ \x07"))
    (label,) = ax.legend().get_texts()
    plots.save(ax, tmp_path / "a.svg")
    assert label.get_text().strip() == r"_mine \$x^\$ \x07" and ElementTree.parse(tmp_path / "a.svg")
