"""A matrix file is read right, or refused by its line."""

import bz2
import gzip
import io
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest
from helpers import cli, refusal
from scipy import sparse
from scipy.io import mmwrite

import waveint

pytestmark = pytest.mark.floors
REAL = "coordinate real general"
ROTATION = np.array([[0.0, 3.0], [-3.0, -0.5]])


def market(kind, lines):
    """A file's text, with | between its lines."""
    banner = kind if kind.startswith("vector") else f"matrix {kind}"
    return f"%%MatrixMarket {banner}\n{lines}\n".replace("|", "\n")


def read(name, content=None):
    if content is not None:
        Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return waveint.load_case(name).operator.matrix.toarray()


def saved(write, *arguments, **options):
    buffer = io.BytesIO()
    write(buffer, *arguments, **options)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("word", "value"),
    [
        ("+1.0", 1),
        ("1e+05", 1e5),
        ("2.75", 2.75),
        ("-1.5D+01", -15),
        (".5d-1", 0.05),
        ("2.5000000-101", 2.5e-101),
        ("-0.25+101", -2.5e100),
        ("18446744073709551617", 2.0**64),
        ("7 % a remark", 7),
    ],
)
@pytest.mark.parametrize("field", ["real", "integer"])
def test_numbers_are_read_as_written(here, field, word, value):
    assert read("a.mtx", market(f"coordinate {field} general", f"1 1 1|1 1 {word}")) == value


@pytest.mark.parametrize(
    ("kind", "lines", "wanted"),
    [
        (REAL, "% a|| 2 2 1 |% b||1.0e+00\t2.0 4||", [[0, 4], [0, 0]]),
        (REAL, "2 2 0", [[0, 0], [0, 0]]),
        ("Coordinate REAL Symmetric", "2 2 2|1 2 4|2 2 1", [[0, 4], [4, 1]]),
        ("coordinate real skew-symmetric", "2 2 2|1 2 4|1 1 0", [[0, 4], [-4, 0]]),
        ("coordinate complex hermitian", "2 2 2|2 1 4 0|1 1 1 0", [[1, 4], [4, 0]]),
        ("coordinate pattern symmetric", "2 2 2|2 1|1 1", [[1, 1], [1, 0]]),
        ("array real general", "2 2|1|2|3|4", [[1, 3], [2, 4]]),
        ("array real symmetric", "2 2|1|2|3", [[1, 2], [2, 3]]),
        ("array real skew-symmetric", "3 3|1|2|3", [[0, -1, -2], [1, 0, -3], [2, 3, 0]]),
    ],
)
def test_each_layout_gives_its_matrix(here, kind, lines, wanted):
    assert read("a.mtx", market(kind, lines)).tolist() == wanted


@pytest.mark.parametrize(
    ("kind", "lines", "line", "cause"),
    [
        *(
            (REAL, f"2 2 2|1 1 1|% a||2 2 {word}", 6, "not a number")
            for word in ("1.234.5", "1e", "1-2", "2,5", "1_0", "0x10", "50%", "−1", "1\0", "***")
        ),
        *((REAL, f"2 2 1|1 1 {word}", 3, "NaN, infinite") for word in ("nan", "-Inf", "1e999")),
        *(
            (REAL, f"2 2 1|{row} 1 1", 3, "from 1 to 2")
            for row in (0, -1, 3, 1.5, "nan", 2**32 + 1)
        ),
        (REAL, "2 2 1|1 3 1", 3, "column"),
        (REAL, "2 2 1|1 2 1.0 3.0", 3, "holds 4"),
        (REAL, "2 2 2|1 2 1|2 1", 4, "holds 2"),
        (REAL, "2 2 1|1 2 1|2 1 1", 4, "only 1"),
        (REAL, "2 2 999999999999|1 2 1", 2, "ends after 1"),
        (REAL, "2 2|1 2 1", 2, "size line"),
        (REAL, "2 2.5 1|1 2 1", 2, "size line"),
        (REAL, "% nothing", 1, "no size line"),
        (REAL, "60000000 60000000 0", 2, "limit"),
        ("coordinate real", "1 1 0", 1, "banner"),
        ("coordinate real symetric", "1 1 0", 1, "'symmetric'"),
        ("coordinate pattern general", "2 2 1|1 2 5.0", 3, "holds 3"),
        ("coordinate pattern general", "2 2 2|1 2|1 2", 4, "repeats line 3"),
        ("coordinate pattern skew-symmetric", "2 2 1|2 1", 1, "pattern"),
        ("coordinate real symmetric", "2 2 3|2 1 1|1 1 1|1 2 1", 5, "line 3 holds its mirror"),
        ("coordinate real symmetric", "2 3 0", 2, "square"),
        ("coordinate real skew-symmetric", "2 2 1|2 2 1", 3, "diagonal"),
        ("coordinate complex hermitian", "2 2 2|1 1 1 0|2 1 1 2", 4, "must be real"),
        ("array real general", "2 2|1|2|3", 2, "ends after 3"),
        ("array real general", "2 2|1 2|3 4", 3, "holds 2"),
        ("array real symmetric", "2 2|1|2", 2, "ends after 2"),
        ("array real symmetric", "2 2|1|2|2|3", 6, "one triangle"),
        ("array real symmetric", "40000000 40000000|1", 2, "ends after 1"),
    ],
)
def test_a_fault_is_refused_by_its_line(here, kind, lines, line, cause):
    (here / "a.mtx").write_text(market(kind, lines), "utf-8")
    message = refusal("case show a.mtx")
    assert f"a.mtx: line {line}," in message
    assert cause in message


@pytest.mark.parametrize("last", ["1 1 1x", "0 1 1"])
def test_lines_are_counted_through_a_long_file(here, last):
    text = market(REAL, "9 9 40001|" + "1 1 1.25|% a||" * 40000 + last)
    with pytest.raises(waveint.InputError, match="line 120003,"):
        read("a.mtx", text.replace("\n", "\r\n"))


def test_repeated_entries_are_added_up_with_a_warning(here):
    assert read("a.mtx", market(REAL, "2 2 3|1 2 1|2 2 5|1 2 2")).tolist() == [[0, 3], [0, 5]]
    assert "line 5 repeats the position of line 3" in cli("case show a.mtx").stderr
    with pytest.raises(waveint.InputError, match="infinite"):
        read("a.mtx", market(REAL, "1 1 2|1 1 1e308|1 1 1e308"))
    narrow = sparse.coo_array((np.int8([100, 100]), ([0, 0], [0, 0])))
    assert read("a.npz", saved(sparse.save_npz, narrow)) == 200


def test_whatever_scipy_writes_is_read_back(here):
    random = np.random.default_rng(7)
    for _ in range(150):
        size = random.integers(1, 9)
        field = random.choice(["real", "integer", "pattern"])
        symmetry = random.choice(
            ["general", "symmetric", "skew-symmetric"][: 3 - (field == "pattern")]
        )
        matrix = random.integers(-99, 99, (size, size)) * (random.random((size, size)) < 0.6)
        if field == "real":
            matrix = matrix * random.random(matrix.shape) * 10.0 ** random.integers(-120, 120)
        if symmetry != "general":
            matrix = matrix + (1 if symmetry == "symmetric" else -1) * matrix.T
        if field == "pattern":
            matrix = 1.0 * (matrix != 0)
        stored = sparse.coo_array(matrix) if field == "pattern" or random.integers(2) else matrix
        content = saved(mmwrite, stored, field=field, symmetry=symmetry, precision=17)
        assert np.array_equal(read("a.mtx", content), matrix), content


@pytest.mark.parametrize(
    ("name", "case_name", "content"),
    [
        ("H.mm", "H", saved(mmwrite, ROTATION)),
        ("H.mtx.gz", "H.mtx", gzip.compress(saved(mmwrite, ROTATION))),
        ("H.mtx.bz2", "H.mtx", bz2.compress(saved(mmwrite, ROTATION))),
        ("H.npy", "H", saved(np.save, ROTATION)),
        ("H.npy", "H", saved(np.save, np.asfortranarray(ROTATION, ">f2"))),
        *(
            ("H.npz", "H", saved(sparse.save_npz, sparse.coo_array(ROTATION).asformat(layout)))
            for layout in ("csr", "csc", "coo", "dia", "bsr")
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_every_kind_of_file_is_a_case(here, name, case_name, content):
    assert np.array_equal(read(name, content), ROTATION)
    assert waveint.load_case(name).name == case_name
    (here / name).write_bytes(content[:-9])
    assert name in refusal(f"case show {name}")


@pytest.mark.parametrize(
    "content",
    [
        market("array real general", "2 1|0|1.5D0").encode(),
        market(REAL, "1 2 1|1 2 1.5").encode(),
        market("vector array real general", "2|0|1.5").encode(),
        market("vector coordinate real general", "2 1|2 1.5").encode(),
        saved(np.save, np.float32([0, 1.5])),
    ],
    ids=range(5),
)
def test_an_initial_state_is_read_the_same_way(here, content):
    (here / "y").write_bytes(content)
    (here / "c.toml").write_text('equation = "matrix"\nfile = "H.npy"\ninitial = "y"')
    np.save("H.npy", ROTATION)
    assert waveint.load_case("c.toml").build().initial.tolist() == [0, 1.5]
    np.save("H.npy", np.eye(3))
    assert "H has 3 rows" in refusal("case show c.toml")


def test_a_velocity_model_is_not_taken_for_a_matrix(here):
    for shape in [(30,), (30, 20), (3, 3, 3), (20, 20)]:
        np.save("v.npy", np.full(shape, 1.5))
        assert "`waveint case new v.npy`" in refusal("bench --case v.npy")
    (here / "v.toml").write_text('equation = "matrix"\nfile = "v.npy"')
    assert "400 entries" in cli("case show v.toml --end-time 0.1").stdout


def archive(**changes):
    members = {
        "format": b"csc",
        "shape": [2, 2],
        "data": [1.0],
        "indices": [0],
        "indptr": [0, 1, 1],
    }
    return saved(np.savez_compressed, **members | changes)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (saved(np.save, np.array([[None]])), "must be real"),
        (saved(np.save, 1j * ROTATION), "must be real"),
        (saved(np.save, np.nan * ROTATION), "NaN"),
        (archive(indices=[2**30]), "must be < 2"),
        (archive(indices=[0.5]), "whole numbers"),
        (archive(shape=[10**10, 10**10]), "limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_wrong_arrays_are_refused(here, content, cause):
    with pytest.raises(waveint.InputError, match=cause):
        read("a.npz", content)


def npy_header(count):
    header = {"descr": "<f8", "fortran_order": False, "shape": (count,)}
    return saved(np.lib.format.write_array_header_1_0, header)


def lying_archive():
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as packed:
        for name in ("format", "shape", "data"):
            packed.writestr(f"{name}.npy", npy_header(10**9))
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: gzip.compress(b"1 1 1\n" * 10**6) * 500, "unpacks"),
        (lambda: bz2.compress(b"\n" * 10**7) * 500, "unpacks"),
        (lambda: archive(data=np.zeros(10**7)), "unpacks"),
        (lambda: gzip.compress(market(REAL, "1 1 1|" + "1 " * 10**7).encode()), "line 3"),
        (lambda: npy_header(10**9), "promises"),
        (lying_archive, "promises"),
    ],
)
def test_a_small_file_cannot_take_much_memory(here, make, cause):
    read("a.npy", saved(np.save, ROTATION))  # so that imports are not counted
    content = make()
    tracemalloc.start()
    try:
        with pytest.raises(waveint.InputError, match=cause):
            read("a.gz", content)
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()


def test_constant_diagonals_may_pack_tightly(here):
    sparse.save_npz("a.npz", sparse.dia_array((np.ones((9, 10**6)), range(9)), (10**6, 10**6)))
    assert "8,999,964 entries" in waveint.load_case("a.npz").summary()
