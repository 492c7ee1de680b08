import pytest

from mebmodels.plumbing import files, markup


def test_text_stays_text():
    assert markup.markdown_text("a|b <i>*c*\n[d](e)") == r"a\|b \<i\>\*c\* \[d\](e)"
    assert markup.latex_text(r"\input{x} 5% ε 漢") == r"\textbackslash{}input\{x\} 5\% $\epsilon$ U+6F22"
    assert markup.csv_table(["=A1"], [[-1.5e-7], ["-2+3"], ["a,b"]]) == "'=A1\n-1.5e-07\n'-2+3\n\"a,b\"\n"


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    files.write_text(tmp_path / "a.txt", "old")
    with pytest.raises(KeyboardInterrupt), files.replacing(tmp_path / "a.txt") as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
