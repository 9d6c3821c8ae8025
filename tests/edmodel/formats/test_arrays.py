"""Arrays that a program saved, and tables in memory."""

import io
import struct
import zipfile
import zlib

import numpy as np
import pytest
import scipy.io
import scipy.sparse

import edmodel
from edmodel import Losses
from tests.edmodel.formats.fleets import FIGURES, PLAIN, RIPPLED, SMOOTH, unnamed

B = [[1e-4, 1e-5, 0], [1e-5, 2e-4, 0], [0, 0, 3e-4]]
COLUMNS = dict(zip(["Pmin", "Pmax", *"abc"], map(list, zip(*FIGURES, strict=True)), strict=False))
MATRIX = np.array(FIGURES)[:, :5]
ROLES = "pmin,pmax,constant,linear,quadratic"
ZONES = [[[110, 140], [150, 180]], [], [[90, 110]]]


def mat(variables, **options):
    buffer = io.BytesIO()
    scipy.io.savemat(buffer, variables, **options)
    return buffer.getvalue()


def npz(variables, save=np.savez):
    buffer = io.BytesIO()
    save(buffer, **variables)
    return buffer.getvalue()


def cells(items):
    return np.fromiter(items, object)


def zones_of(problem):
    return [list(map(list, unit.zones)) for unit in problem.units]


EVERYTHING = {**COLUMNS, "B": B, "B0": [1e-3, 0, 0], "B00": 0.5, "Pd": 600}
RESULTS = {"P": [200.5, 150, 249.5], "lambda": 9.1, "loss": 12.0, "i": 3, "title": "ours", "z": 1j}
SAVERS = {
    "mat": mat,
    "columns": lambda variables: mat(variables, oned_as="column", do_compression=True),
    "a struct": lambda variables: mat({"model": variables}),
    "npz": npz,
    "compressed": lambda variables: npz(variables, np.savez_compressed),
}


@pytest.mark.parametrize("kind", SAVERS)
def test_a_workspace_with_its_results(read, kind):
    problem = read(SAVERS[kind](dict(sorted((EVERYTHING | RESULTS).items()))), demand=None)
    assert (unnamed(problem), problem.demand) == (SMOOTH, 600)
    assert problem.losses == Losses(B, [1e-3, 0, 0], 0.5)


@pytest.mark.parametrize("save", [mat, npz])
def test_a_matrix_a_profile_and_losses(read, refusal, write, save):
    content = save({"data": MATRIX, "Load": [400, 500, 450, 420]})
    assert "--columns ?,?,?,?,?" in refusal(content)
    losses = write(save({"B": B}), "losses")
    day = read(content, columns=ROLES, demand=None, profile=write(content), losses=losses)
    assert (unnamed(day), day.demand, day.losses) == (SMOOTH, (400, 500, 450, 420), Losses(B))
    assert unnamed(read(save({"data": MATRIX, **COLUMNS}))) == SMOOTH
    assert unnamed(read(save({"d": MATRIX.T}), block="d.T", columns=ROLES)) == SMOOTH


def test_struct_arrays_names_and_zones(read):
    units = np.array([tuple(row) for row in MATRIX], [(name, float) for name in COLUMNS])
    extras = {"name": cells(["North", "South", "East"]), "POZ": cells(map(np.array, ZONES))}
    problem = read(mat({"gen": units, **extras}))
    assert [unit.segments for unit in problem.units] == [unit.segments for unit in SMOOTH]
    assert (zones_of(problem), problem.units[1].name) == (ZONES, "South")
    assert unnamed(read(npz({"gen": units}))) == SMOOTH


def test_single_precision_keeps_its_printed_digits(read):
    assert unnamed(read(npz({name: np.float32(each) for name, each in COLUMNS.items()}))) == SMOOTH


@pytest.mark.parametrize("losses", [scipy.sparse.eye(3) * 1e-4, np.eye(3) * 1e-4j, np.full((3, 3, 3), 1e-4)])
def test_losses_that_are_no_plain_matrix_stop_us(refusal, losses):
    assert "B is not a plain" in refusal(mat({**COLUMNS, "B": losses}))


class Trap:
    def __reduce__(self):
        return pytest.fail, ("it was unpickled",)


def test_nothing_is_unpickled(read, refusal):
    assert unnamed(read(npz({**COLUMNS, "solver": cells([Trap()])}))) == SMOOTH
    assert "POZ is not a plain" in refusal(npz({**COLUMNS, "POZ": cells([Trap()])}))


def test_sizes_are_checked_before_anything_is_made(refusal):
    packer = zlib.compressobj(1)
    packed = b"".join(packer.compress(bytes(1_000_000)) for _ in range(201)) + packer.flush()
    assert "200 MB" in refusal(mat({}) + struct.pack("<II", 15, len(packed)) + packed)
    shape = struct.pack("<II", 1, 7)
    huge = mat({"x": cells([1.0] * 7)}).replace(shape, struct.pack("<II", 50_000, 50_000))
    assert "6,000,000 cells" in refusal(huge)
    header, buffer = io.BytesIO(), io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<U99999999", "fortran_order": False, "shape": (999,)}
    )
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("x.npy", header.getvalue())
    assert "cut short" in refusal(buffer.getvalue())
    assert "100,000 units" in refusal(npz({"Pmax": np.zeros(200_000)}))
    assert "-v7" in refusal(b"MATLAB 7.3".ljust(124) + b"\0\2IM")


@pytest.fixture(params=["dict", "pandas", "polars"])
def table(request):
    return dict if request.param == "dict" else pytest.importorskip(request.param).DataFrame


def test_a_table_in_memory(table):
    valves = {"e": [150, 100, None], "f": [0.071, 0.078, None], "zones": ZONES, "name": ["N", "S", "E"]}
    problem = edmodel.load(table(COLUMNS | valves), demand=500)
    assert [unit.segments for unit in problem.units] == [unit.segments for unit in [*RIPPLED[:2], SMOOTH[2]]]
    assert (zones_of(problem), problem.units[2].name) == (ZONES, "E")
    hours = table({"hour": [2, 1], "load": [500, 400]})
    day = edmodel.load(table(COLUMNS), profile=hours, losses=np.array(B))
    assert (unnamed(day), day.demand, day.losses) == (SMOOTH, (400, 500), Losses(B))
    assert (
        unnamed(edmodel.load(table({name: each[:1] for name, each in COLUMNS.items()}), demand=99))
        == SMOOTH[:1]
    )
    with pytest.raises(edmodel.InputError, match=r"the table, row 2, column 4 \('b'\): a number is missing"):
        edmodel.load(table(COLUMNS | {"b": [8.45, float("nan"), 8.26]}), demand=500)


def test_the_labels_of_pandas(write):
    pandas = pytest.importorskip("pandas")
    names = ["North", "South", "East"]
    frame = pandas.DataFrame(COLUMNS, index=names)
    for each in (frame, frame.T, frame.convert_dtypes()):
        problem = edmodel.load(each, demand=500, losses=pandas.DataFrame(B, names, names))
        assert (unnamed(problem), problem.units[2].name, problem.losses) == (SMOOTH, "East", Losses(B))
    assert unnamed(edmodel.load(pandas.DataFrame(MATRIX), demand=500, columns=ROLES)) == SMOOTH
    hours = pandas.Series([400, 410, 420, 430], pandas.date_range("2026-01-01", periods=4, freq="h"))
    assert edmodel.load(frame, profile=hours).demand == (400, 410, 420, 430)
    with pytest.raises(edmodel.InputError, match="none missing"):
        edmodel.load(frame, profile=hours.iloc[[0, 1, 3]])


def test_arrays_in_memory(read):
    whole = edmodel.load(EVERYTHING)
    assert (unnamed(whole), whole.demand, whole.losses) == (SMOOTH, 600, Losses(B, [1e-3, 0, 0], 0.5))
    assert unnamed(edmodel.load(MATRIX, columns=ROLES, demand=500)) == SMOOTH
    for losses in (whole.losses, {"B": np.array(B), "B0": [1e-3, 0, 0], "B00": 0.5}):
        assert read(PLAIN, losses=losses).losses == whole.losses
    assert pytest.approx(np.array(B)) == read(PLAIN, losses=np.array(B) * 100, base_mva=100).losses.B
    for profile in ([400, 500], np.array([[400.0], [500.0]]), [400], [2, 300, 400], [1, 2, 3]):
        assert read(PLAIN, demand=None, profile=profile).demand == tuple(np.ravel(profile))
    for options in ({"profile": [400, np.nan, 500], "demand": None}, {"losses": np.eye(2)}, {"losses": 0.03}):
        with pytest.raises(edmodel.InputError):
            read(PLAIN, **options)
