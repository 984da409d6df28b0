import numpy as np
import pytest
import scipy.io

import tricycle_lib as tl

CODE = tl.TricycleCode((3, 3), "1+x", "1+y", "x+y")
CLEAN = "name,l,m,n,a,b,c\nmine,3,3,,1+x,1+y,x+y\n"


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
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


@pytest.mark.parametrize("suffix", [".mtx", ".alist", ".npy", ".npz"])
def test_matrices_round_trip(tmp_path, suffix):
    ragged = np.array([[1, 0, 1, 0], [0, 0, 0, 0], [1, 1, 1, 0]])
    for matrix in (CODE.hz, ragged, np.zeros((0, 3)), np.eye(3)):
        path = tl.write_matrix(tmp_path / f"h{suffix}", matrix)
        assert np.array_equal(tl.read_matrix(path), matrix)


def test_matrices_from_other_tools(tmp_path):
    scipy.io.mmwrite(tmp_path / "dense.mtx", CODE.hx.astype(float))
    np.savez(tmp_path / "both.npz", Hx=CODE.hx, H_Z=CODE.hz)
    for hx in ("dense.mtx", "both.npz"):
        code = tl.read_css(tmp_path / hx, tmp_path / "both.npz")
        assert np.array_equal(code.hx, CODE.hx)
        assert np.array_equal(code.hz, CODE.hz)
    qdistrnd = (
        "%%MatrixMarket matrix coordinate integer general\n% Field: GF(2)\n\n% note\n1 2 1\n1 2 -1"
    )
    (tmp_path / "q.mtx").write_bytes(qdistrnd.replace("\n", "\r\n").encode("utf-16"))
    assert tl.read_matrix(tmp_path / "q.mtx").tolist() == [[0, 1]]


BANNER = "%%MatrixMarket matrix coordinate integer general\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BANNER + "% Field: GF(5)\n1 1 1\n1 1 1\n", r"GF\(5\)"),
        (BANNER + "2 2 2\n1 1 1\n", "announces 2 entries"),
        (BANNER + "2 2 1\n1 1 1.5\n", "1.5"),
        (BANNER + "2 2 1\n3 1 1\n", "out of bounds"),
        (BANNER + "9999999 9999999 0\n", "limit"),
        ("2 1\n1 1\n1 0\n1\n1\n0\n2\n", "different matrices"),
        ("hello", "not a matrix"),
    ],
)
def test_bad_matrices(tmp_path, text, message):
    (tmp_path / "h.txt").write_text(text)
    with pytest.raises(ValueError, match=f"h.txt: .*{message}"):
        tl.read_matrix(tmp_path / "h.txt")


def test_pickles_and_missing_files_are_refused(tmp_path):
    np.save(tmp_path / "h.npy", np.array([[{}]], dtype=object))
    with pytest.raises(ValueError, match="pickle"):
        tl.read_matrix(tmp_path / "h.npy")
    with pytest.raises(ValueError, match="cannot read"):
        tl.read_matrix(tmp_path / "absent.mtx")
