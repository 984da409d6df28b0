import subprocess
import sys

import pytest

import tricycle_lib as tl
from tricycle_lib.cli.main import main


def test_code_by_name_polynomials_or_table(tricycle, tmp_path):
    named = tricycle("code", "27-3")
    assert (named["n"], named["k"], named["type"]) == (27, 3, "2-2-2")
    assert tricycle("code", "3x3", "1+x", "1+y", "x+y") == named
    assert tricycle("code", "--orders", "3,3", "--a", "1+x", "--b", "1+y", "--c", "x+y") == named
    table = tl.write_codes(tmp_path / "t.csv", tl.published_codes)
    assert tricycle("code", table)[0] == named == tricycle("code", "--table", table, "27-3")


def test_code_writes_its_matrices(tricycle, tmp_path):
    tricycle("code", "48-6", "--write-hx", tmp_path / "x.mtx", "--write-hz", tmp_path / "z.alist")
    assert tl.read_css(tmp_path / "x.mtx", tmp_path / "z.alist").k == 6


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("code 47-6", "48-6, 84-6"),
        ("code 3x3 1+x 1+w x", 'unknown variable "w"'),
        ("code --orders 3x3", "a, b and c"),
        ("code absent.csv", "cannot read"),
        ("frobnicate", "invalid choice"),
    ],
)
def test_bad_input_is_one_line_and_exit_2(capsys, words, message):
    assert main(words.split()) == 2
    printed = capsys.readouterr()
    assert not printed.out
    assert message in printed.err
    assert printed.err.count("\n") == 1


def test_help_imports_nothing_heavy():
    script = "import sys, tricycle_lib.cli.main; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_every_public_name_resolves_without_the_audit():
    script = (
        "import sys; sys.modules['tricycle_lib.paper'] = None; import tricycle_lib as tl; "
        "print(len([getattr(tl, name) for name in dir(tl)]))"
    )
    assert int(subprocess.check_output([sys.executable, "-c", script])) == len(dir(tl))
