import io
import re
import subprocess
import sys

import pytest

import tricycle_lib as tl
from tricycle_lib import maintain
from tricycle_lib.cli.main import COMMANDS, main
from tricycle_lib.paper.audit import claims
from tricycle_lib.paper.audit.claims import paper_claims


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
        ("code --orders 3x3", "two to four polynomials"),
        ("code absent.csv", "cannot read"),
        ("frobnicate", "invalid choice"),
        ("", "no command"),
        ("code --tab t.csv", "Unknown option: --tab"),
        ("code 27-3 --no-json", "Unknown option: --no-json"),
        ("code 27-3 --[/red]", "--[/red]"),
        ("code --table none", "cannot read none"),
        ("distance 27-3 --time-limit none", '--time-limit: "none" is not a number'),
        ("collect 27-3 -p [0.1,0.2]", '-p: "[0.1,0.2]" is not a number'),
        ("collect 27-3 -p --max-shots 1", "-p requires at least 1"),
        ("circuit 3x3 1+x 1+y --rounds 2 1", 'unexpected "1"'),
        ("distance 3x3 1+x 1+y x+y --basis z x", 'unexpected "x"'),
        ("factory 27-3 --rounds 1.5", '--rounds: "1.5" is not a whole number'),
        ("collect --circuit c.stim --idle 0", "--idle does not apply"),
        ("collect 27-3 --max-shots 1.5", '--max-shots: "1.5" is not a whole number'),
        ("collect 27-3 --max-shots 0", "--max-shots = 0: expected"),
        ("collect 27-3", "give --max-shots, --max-errors or --time-limit"),
        ("circuit 27-3 -p 2", "--p = 2.0: expected"),
        ("collect --circuit c.stim --p 0.001 0.005 --rounds 9", "--rounds and --p do not apply"),
        ("collect --circuit c.stim --basis X", "--basis does not apply"),
        ("collect --campaign bposd", "Unknown option: --campaign"),
        ("collect 27-3 --decoder detect --set order=1 --max-shots 1", "--set does not apply"),
        ("collect 27-3 --scheduler x --workers 2", "--workers does not apply"),
        ("distance 27-3 --sets 5", "--sets does not apply"),
        ("distance 27-3 --method highs --store s.json", "--store does not apply"),
        ("distance 27-3 --hx x.mtx --hz z.mtx", "a code does not apply"),
        ("distance 27-3 --alist-order rows", "--alist-order does not apply"),
        ("ccz 27-3 --restarts 20", "--restarts does not apply"),
        ("schedule 27-3 --depth 9", "--depth does not apply"),
        ("factory 27-3 --ending detect --decoder mle", "--decoder does not apply"),
        ("factory 27-3 --mode correct --trials 9", "--trials does not apply"),
        ("search --group 3x3 --no-ccz --max-depth 2", "--max-depth does not apply"),
        ("reproduce --scheduler x", "--scheduler does not apply"),
    ],
)
def test_bad_input_is_one_line_and_exit_2(refusal, words, message):
    assert message in refusal(*words.split())


def test_whole_numbers_may_have_an_exponent(tricycle):
    words = "collect 27-3 --rounds 1 --decoder detect --workers 1 --max-shots 1e4 -p 0 -p 0.01"
    assert [(row["shots"], row["p"]) for row in tricycle(*words.split())] == [
        (10_000, 0),
        (10_000, 0.01),
    ]


@pytest.mark.parametrize(
    ("words", "line"),
    [
        ("factory 27-3 --shots 200", r"\ninfidelity +< 0\.\d+ \(0 of"),
        ("collect 27-3 --rounds 1 -p 0 --max-shots 9 --workers 1", r"rate +< 0.34 \(0 of 9\)"),
    ],
)
def test_no_failure_is_printed_as_an_upper_limit(capsys, words, line):
    assert main(words.split()) == 0
    assert re.search(line, capsys.readouterr().out)


def test_a_name_that_the_terminal_lacks_is_still_printed(tmp_path, monkeypatch):
    table = tl.write_codes(tmp_path / "t.csv", {"⟦27⟧é": tl.published_codes["27-3"]})
    monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert main(["code", str(table)]) == 0
    assert b"\\u27e627\\u27e7\xe9" in stream.buffer.getvalue()


def test_claims_outside_a_clone(tricycle, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert sum(tricycle("claims")["claims"].values()) == len(paper_claims())


def test_only_a_maintainer_accepts_changed_verdicts(tmp_path, monkeypatch, capsys):
    accepted = tmp_path / "accepted.json"
    accepted.write_text('{"format": 1, "verdicts": {"a": "reproduced"}}')
    monkeypatch.setattr(claims, "_accepted_path", lambda: accepted)
    found = tmp_path / "claims.json"
    found.write_text('[{"id": "a", "verdict": "differs"}]')
    assert main(["claims", str(found)]) == 1
    assert "a: reproduced -> differs" in capsys.readouterr().err
    assert maintain.main(["accept", str(found)]) == 0
    assert main(["claims", str(found)]) == 0


def test_the_last_of_a_repeated_flag_holds_and_values_may_begin_with_a_minus(tricycle):
    flags = ["--orders", "9", "--orders", "3x3", "-a", "-x + 1", "-b", "1+y", "-c", "x+y"]
    assert tricycle("code", *flags) == tricycle("code", "27-3")


@pytest.mark.parametrize("name", [command.__name__ for command in COMMANDS])
def test_every_subcommand_has_help_and_json(capsys, name):
    assert main([name, "--help"]) == 0
    printed = capsys.readouterr().out
    assert f"tricycle {name}" in printed
    assert "--json" in printed


def test_help_fits_any_encoding(monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), "ascii")
    monkeypatch.setattr(sys, "stdout", stream)
    assert main(["atoms", "--help"]) == 0
    assert b"In \\xb5m" in stream.buffer.getvalue()


def test_help_imports_nothing_heavy():
    script = (
        "import sys; from tricycle_lib.cli.main import main; main(['collect', '--help']); "
        "sys.exit('numpy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_every_public_name_resolves_without_the_audit():
    script = (
        "import sys; sys.modules['tricycle_lib.paper'] = None; import tricycle_lib as tl; "
        "print(len([getattr(tl, name) for name in dir(tl)]))"
    )
    assert int(subprocess.check_output([sys.executable, "-c", script])) == len(dir(tl))
