import numpy as np
import pytest

import tricycle_lib as tl
from tricycle_lib.runtime.files import bundled

CODE = tl.TricycleCode((3, 3), "1+x", "1+y", "x+y")
CLEAN = "name,l,m,n,a,b,c\nmine,3,3,,1+x,1+y,x+y\n"


@pytest.mark.parametrize(
    "raw",
    [
        *(CLEAN.encode(e) for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        *(CLEAN.replace(",", separator).encode() for separator in (";", "\t", ", ")),
        CLEAN.replace("\n", "\r").encode(),
        f"sep=,\nMes codes à vérifier\n,,,\n{CLEAN.upper().replace('MINE', 'mine')},,,\n".encode(
            "cp1252"
        ),
        b'C,Orders,N,A,Name,B\nx+y,"(3, 3)",27,1+x,mine,1+y\n',
        b"name,N,l,m,n,a,b,c\nmine,27,3.0,3.0,,1+x,1+y,x+y",
        b"| name | orders | a | b | c |\n|---|---|---|---|---|\n| mine | 3x3 | 1+x | 1+y | x+y |\n",
    ],
)
def test_tables_as_people_save_them(tmp_path, raw):
    (tmp_path / "t.csv").write_bytes(raw)
    assert tl.read_codes(tmp_path / "t.csv") == {"mine": CODE}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no header"),
        ("name,a,b,c\n", "no column orders"),
        ("name,orders,a,a,b,c\n", 'more than one column "a"'),
        (CLEAN + "mine,3,3,,1+x,1+y,x+y", "line 3: .* already on line 2"),
        (CLEAN + "other,3,3,,1+x,1+z,x+y", 'line 3: b = .*unknown variable "z"'),
        (CLEAN + "other,3,,3,1+x,1+y,x+y", 'line 3: m = ""'),
        (CLEAN + "other,3,3,,1+x", 'line 3: b = ""'),
        ("name,orders,a,b,c\nq,(3,3),1+x,1+y,x+y", "6 cells under 5 headings"),
        ("PK\x03\x04", "workbook"),
    ],
)
def test_bad_tables(tmp_path, text, message):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        tl.read_codes(tmp_path / "t.csv")


def test_written_tables_read_back_and_hold_no_formula(tmp_path):
    codes = {"=1+1": CODE, 'a,"b"': tl.paper_codes["48-6"]}
    path = tl.write_codes(tmp_path / "t.csv", codes)
    assert "\n=" not in path.read_text()
    assert tl.read_codes(path) == codes


def table(tmp_path, text):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    return tl.read_codes(tmp_path / "t.csv")


@pytest.mark.parametrize(
    ("header", "cells", "orders"),
    [
        ("name,N,K,D,l,m", "q,27,3,3,3,3", (3, 3)),
        ("n,k,d,l,m", "27,3,3,3,3", (3, 3)),
        ("L,M,N,n", "3,3,2,54", (3, 3, 2)),
        ("l,m,n", "3,3,2", (3, 3, 2)),
        ("n,l,m,p", "54,3,3,2", (3, 3, 2)),
        ("l,m,p", "3,3,0.001", (3, 3)),
        ('"[[n,k,d]]",ℓ,$m$', '"[[27, 3, 3]]",3,3', (3, 3)),
        ("l_1,l_2,l_3,Block length", "3,3,2,54", (3, 3, 2)),
        ('"(l, m)"', '"(3, 3)"', (3, 3)),
        ("Group", "Z_3^2", (3, 3)),
    ],
)
def test_orders_and_length_under_any_heading(tmp_path, header, cells, orders):
    [code] = table(tmp_path, f'{header},"$A(x, y)$",B,C\n{cells},1+x,1+y,x+y').values()
    assert code == tl.TricycleCode(orders, "1+x", "1+y", "x+y")


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [
        ("N,l,m", "18,3,3", "states N = 18, .* give N = 27"),
        ("orders,n", "3x3,9", "states N = 9"),
        ("orders,K", "3x3,4", "states K = 4, .* give K = 3"),
        ("code,orders", '"[[27,6,3]]",3x3', "states K = 6"),
        ("n,k,l,m", "18,3,3,3", "states K = 3"),
        ("l,m,p", "3,3,2", "may or may not"),
    ],
)
def test_a_row_is_checked_against_what_it_states(tmp_path, header, cells, message):
    with pytest.raises(ValueError, match=f"line 2: .*{message}"):
        table(tmp_path, f"{header},a,b,c\n{cells},1+x,1+y,x+y")


def test_rows_without_names_are_named_by_n_and_k(tmp_path):
    assert list(table(tmp_path, "orders,a,b,c\n" + "3x3,1+x,1+y,x+y\n" * 2)) == ["27-3", "27-3_2"]


def test_every_table_of_codes_that_we_write_reads_back():
    root = bundled("data").parent
    written = [p for p in root.glob("figures/**/*.csv") if "orders,a,b,c" in p.read_text("utf-8")]
    assert len(written) >= 3
    for path in written:
        codes = tl.read_codes(path)
        assert len(codes) == path.read_text("utf-8").count("\n") - 1
        is_the_papers = path.parent.name == "figures"
        for suffix in (".md", ".tex") if is_the_papers else (".md",):
            assert tl.read_codes(path.with_suffix(suffix)) == codes
    assert [*tl.read_codes(root / "figures/table2_polynomials.csv").values()] == [
        *tl.paper_codes.values()
    ]
    assert tl.read_codes(root / "data/found_codes.csv") == dict(tl.found_codes)


def test_any_name_reads_back_or_is_refused(tmp_path):
    rng, written = np.random.default_rng(0), 0
    for _ in range(300):
        name = "".join(rng.choice([*"ab ,;|\t\n\r\"'=-#\\&é\xa0\x1a"], rng.integers(6)))
        try:
            path = tl.write_codes(tmp_path / "t.csv", {name: CODE})
        except ValueError:
            continue
        assert tl.read_codes(path) == {name: CODE}
        written += 1
    assert written > 100


@pytest.mark.parametrize("codes", [{"q": tl.CssCode([[1, 1]], [[1, 1]])}, CODE, [CODE]])
def test_only_named_codes_of_polynomials_make_a_table(tmp_path, codes):
    with pytest.raises(ValueError, match="codes of polynomials|codes by name"):
        tl.write_codes(tmp_path / "t.csv", codes)


@pytest.mark.filterwarnings("ignore")
def test_a_damaged_table_is_refused_or_keeps_its_stated_parameters(tmp_path, damaged):
    clean = b"name,N,K,l,m,a,b,c\nq,27,3,3,3,1+x,1+y,x+y\n"
    for codes in damaged(tmp_path / "t.csv", clean, tl.read_codes, keep=clean.index(b"\n") + 8):
        assert all((code.n, code.k) == (27, 3) for code in codes.values())


def test_wide_digits_and_separate_accents(tmp_path):
    assert table(tmp_path, "name,l,m,a,b,c\ne\u0301,３,3,1+x,1+y,x+y") == {"é": CODE}
