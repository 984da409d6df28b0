import io
import json
import zipfile

import ldpc.alist
import numpy as np
import pytest
import scipy.io
import scipy.sparse

import tricycle_lib as tl

CODE = tl.TricycleCode((3, 3), "1+x", "1+y", "x+y")


@pytest.mark.parametrize("suffix", [".mtx", ".alist", ".npy", ".npz"])
def test_matrices_round_trip(tmp_path, suffix):
    ragged = np.array([[1, 0, 1, 0], [0, 0, 0, 0], [1, 1, 1, 0]])
    for matrix in (CODE.hx, CODE.hx.T, CODE.hz, ragged, ragged.T, np.zeros((0, 3)), np.eye(3)):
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


@pytest.mark.parametrize(
    "style",
    [
        {"fmt": "%d"},
        {},
        {"fmt": "%d", "delimiter": ",", "header": "H_X", "newline": ",\r\n"},
        {"fmt": '"%d"', "delimiter": ";", "encoding": "utf-8-sig"},
        {"fmt": "%d,00", "delimiter": "\t", "encoding": "utf-16"},
        {"fmt": "%d", "delimiter": ""},
        {"fmt": "%5.1f"},
    ],
)
def test_matrices_from_savetxt_and_spreadsheets(tmp_path, style):
    for matrix in (CODE.hx, np.ones((4, 2)), np.eye(2)):
        np.savetxt(tmp_path / "h.txt", matrix, **style)
        assert np.array_equal(tl.read_matrix(tmp_path / "h.txt"), matrix)


def test_matrices_as_python_prints_them(tmp_path):
    for text in (str(CODE.hx), str(CODE.hx.tolist())):
        (tmp_path / "h.txt").write_text(text)
        assert np.array_equal(tl.read_matrix(tmp_path / "h.txt"), CODE.hx)


def test_a_code_as_the_qubits_of_its_checks(tmp_path):
    checks = [[0, 2, 4, 6], [1, 2, 5, 6], [3, 4, 5, 6]]
    (path := tmp_path / "c.json").write_text(
        json.dumps({"n": 7, "checks": dict.fromkeys("XZ", checks)})
    )
    code = tl.read_css(path)
    assert (code.n, code.k, tl.distance(code, "X").upper) == (7, 1, 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"n": 7, "checks": {"X": [[1, 7]], "Z": []}}', "from 0 to 6"),
        ('{"n": 7, "checks": {"X": [[1, 1]], "Z": []}}', "listed twice"),
        ('{"n": 1000000000000, "checks": {"X": [[1]], "Z": []}}', "limit"),
        ("1 0 1\n1 1\n", "line 2 has 2 entries"),
        ("#DIV/0!,1\n1,1\n", "is not 0 or 1"),
        ("1,,1\n", '"" is not 0 or 1'),
        (",0,1,2\n0,1,1,0\n", '"" is not 0 or 1'),
        ("1 1 1 1\n", "holds one matrix"),
    ],
)
def test_bad_plain_matrices(tmp_path, text, message):
    (tmp_path / "h.txt").write_text(text)
    with pytest.raises(ValueError, match=message):
        tl.read_css(tmp_path / "h.txt")


@pytest.mark.parametrize("matrix", [CODE.hx, CODE.hz, CODE.hx.T])
def test_one_alist_of_ldpc_is_refused_until_its_order_is_named(tmp_path, matrix):
    path = tmp_path / "h.alist"
    ldpc.alist.save_alist(path, matrix)
    with pytest.raises(ValueError, match="h.alist: .*alist_order"):
        tl.read_matrix(path)
    assert np.array_equal(tl.read_matrix(path, alist_order="rows"), matrix)
    assert np.array_equal(tl.read_matrix(path, alist_order="columns"), matrix.T)


def save_stripped(path, matrix):
    ldpc.alist.save_alist(path, matrix)
    path.write_text(path.read_text().replace(" \n", "\n"))


@pytest.mark.parametrize("matrix", [CODE.hx, np.triu(np.ones((3, 3), int))])
def test_it_is_refused_also_after_an_editor_stripped_its_spaces(tmp_path, matrix):
    save_stripped(tmp_path / "h.alist", matrix)
    with pytest.raises(ValueError, match="alist_order"):
        tl.read_matrix(tmp_path / "h.alist")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("save", [ldpc.alist.save_alist, save_stripped, tl.write_matrix])
@pytest.mark.parametrize(
    "code", [CODE, tl.BicycleCode((3, 3), "1+x", "1+y"), tl.quadcycle_codes["54-6"]], ids=repr
)
def test_a_pair_of_alists_is_read_in_the_order_that_makes_a_code(tmp_path, save, code):
    save(tmp_path / "x.alist", code.hx)
    save(tmp_path / "z.alist", code.hz)
    np.save(tmp_path / "x.npy", code.hx)
    for hx in ("x.alist", "x.npy"):
        read = tl.read_css(tmp_path / hx, tmp_path / "z.alist")
        assert np.array_equal(read.hx, code.hx)
        assert np.array_equal(read.hz, code.hz)


def test_a_pair_that_makes_two_codes_or_none_is_refused(tmp_path):
    path = tmp_path / "h.alist"
    ldpc.alist.save_alist(path, np.ones((2, 4), int))
    with pytest.raises(ValueError, match="alist_order"):
        tl.read_css(path, path)
    assert tl.read_css(path, path, alist_order="rows").n == 4
    ldpc.alist.save_alist(path, np.ones((1, 3), int))
    with pytest.raises(ValueError, match="no code. With columns first, .* With rows first, "):
        tl.read_css(path, path)


def test_claimed_sizes_and_indices_are_checked_first(tmp_path):
    header = io.BytesIO()
    claim = {"descr": "|u1", "fortran_order": False, "shape": (10**6, 10**6)}
    np.lib.format.write_array_header_1_0(header, claim)
    (tmp_path / "a.npy").write_bytes(header.getvalue())
    with zipfile.ZipFile(tmp_path / "b.npz", "w") as archive:
        archive.writestr("hx.npy", header.getvalue())
    sparse = {"format": "csr", "data": [1], "indices": [10**9], "indptr": [0, 1]}
    np.savez(tmp_path / "c.npz", shape=[1, 2], **sparse)
    np.savez(tmp_path / "d.npz", shape=[1, 10**12], **sparse)
    (tmp_path / "e.mtx").write_text("%%MatrixMarket matrix array real general\n30000 30000\n1\n")
    with (tmp_path / "f.txt").open("wb") as file:
        file.truncate(2**30 + 1)
    causes = ["claims", "claims", "ind", "limit", "fewer follow", "limit"]
    for path, cause in zip(sorted(tmp_path.iterdir()), causes, strict=True):
        with pytest.raises(ValueError, match=cause):
            tl.read_matrix(path)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("suffix", [".alist", ".mtx", ".npy", ".npz"])
def test_a_damaged_matrix_file_is_refused_or_is_a_matrix(tmp_path, damaged, suffix):
    path = tl.write_matrix(tmp_path / f"h{suffix}", matrix := CODE.hx[:3, :12])
    for read in damaged(path, path.read_bytes(), tl.read_matrix):
        assert read.ndim == 2
        assert read.max(initial=0) <= 1
        if suffix in (".alist", ".npz"):  # these repeat their content, or carry a checksum
            assert np.array_equal(read, matrix)


@pytest.mark.parametrize("show", [str, repr, lambda h: f"H = {h!r}"])
@pytest.mark.parametrize("kind", [np.uint8, float, bool])
@pytest.mark.parametrize("height", [36, 1])
def test_a_matrix_that_numpy_printed_with_wrapped_rows(tmp_path, show, kind, height):
    h, path = tl.BicycleCode((6, 6), "x^3+y+y^2", "y^3+x+x^2").hx[:height], tmp_path / "h.txt"
    with np.printoptions(threshold=10**6):
        path.write_text(show(h.astype(kind)))
    assert np.array_equal(tl.read_matrix(path), h)
    with np.printoptions(threshold=10), pytest.raises(ValueError, match="left out entries"):
        path.write_text(show(h.astype(kind)))
        tl.read_matrix(path)


def test_a_small_file_cannot_ask_for_gigabytes_of_logicals(tmp_path, refusal):
    (tmp_path / "c.json").write_text('{"n": 32768, "checks": {"X": [[0,1]], "Z": [[0,1]]}}')
    assert "K times N" in refusal("distance", tmp_path / "c.json")


@pytest.mark.parametrize("text", ["H_X of run 1,,\n,,\n1,0,1\n", "Checks\n\n1 0 1", "１,0,1"])
def test_a_title_and_wide_digits(tmp_path, text):
    (tmp_path / "h.csv").write_text(text, encoding="utf-8")
    assert tl.read_matrix(tmp_path / "h.csv").tolist() == [[1, 0, 1]]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("h.csv", "l,0,1\n1,0,1", 'line 1: "l" is not 0 or 1'),
        ("h.csv", "Title\n\n1,0,1\n1,0,2", 'line 4: "2" is not 0 or 1'),
        ("c.json", '// mine\n{"hx": [[1, 1]]}', "not valid JSON .*line 1"),
        ("c.json", '{"hx": [[1, null]]}', r"hx\[0, 1\] = None"),
    ],
)
def test_a_fault_is_named_with_its_place(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(ValueError, match=message):
        tl.read_matrix(tmp_path / name, key="hx")


def test_a_fault_that_no_order_of_an_alist_explains_is_named_once(tmp_path):
    path = tl.write_matrix(tmp_path / "h.npy", [[1, 1, 1]])
    with pytest.raises(ValueError, match="^X check 0 and Z check 0 .* qubits$"):
        tl.read_css(path, path)
