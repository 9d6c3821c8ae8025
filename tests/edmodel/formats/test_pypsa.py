"""Made-up networks as PyPSA 1.4 exported them, each with the objective that it found."""

import json

import pytest

import edmodel
import hybrid
from hybrid.cli import main
from tests.systems import DATA

EXPORTS = {
    each["name"]: each for each in map(json.loads, (DATA / "pypsa-exports.jsonl").read_text().splitlines())
}
FILES = EXPORTS["solar-store"]["files"]


def exported(folder, files):
    folder.mkdir(exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text, "utf-8")
    return folder


def with_column(file, heading, cell):
    top, *rows = FILES[file].splitlines()
    return {file: "\n".join([f"{top},{heading}", *(f"{row},{cell}" for row in rows)])}


def series(heading, *figures):
    return "\n".join([f",{heading}", *(f"{hour},{figure}" for hour, figure in enumerate(figures))])


@pytest.mark.parametrize("name", sorted(EXPORTS.keys() - {"burn"}))
def test_the_cost_is_pypsas_objective(tmp_path, name):
    problem = edmodel.load(exported(tmp_path, EXPORTS[name]["files"]))
    assert edmodel.load(tmp_path / "generators.csv") == problem
    assert hybrid.solve(problem).cost == pytest.approx(EXPORTS[name]["objective"], rel=1e-7)
    assert bool(problem.left_out) == (name == "store-quad")


def test_an_optimum_that_wastes_energy_in_a_store_is_refused(tmp_path):
    with pytest.raises(edmodel.InputError, match="'bat' charge and discharge at once in hour"):
        edmodel.load(exported(tmp_path, EXPORTS["burn"]["files"]))
    assert not edmodel.load(tmp_path, without="storage").left_out
    assert "at once" in edmodel.load(tmp_path, demand=[300] * 6).left_out[0]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        *(
            (with_column("storage_units.csv", name, 1), name)
            for name in (
                "cyclic_state_of_charge",
                "standing_loss",
                "inflow",
                "marginal_cost_storage",
                "p_store_set",
            )
        ),
        *(
            (with_column("generators.csv", name, True), name)
            for name in ("committable", "p_nom_extendable", "maintainable")
        ),
        (with_column("generators.csv", "sign", -1), "sign"),
        (with_column("loads.csv", "sign", 1), "sign"),
        (with_column("generators.csv", "p_set", 900), "p_set 900 in snapshot 1 is beyond its limits"),
        (
            with_column("generators.csv", "p_set", 90) | {"network.csv": "name,pypsa_version\nx,0.30.1"},
            "before PyPSA 1.0",
        ),
        ({"snapshots.csv": FILES["snapshots.csv"].replace(",1,1,1", ",1,3,1")}, "snapshot weights"),
        ({"snapshots.csv": FILES["snapshots.csv"].replace("snapshot", "period")}, "investment periods"),
        ({"loads.csv": "name,bus\ntown,far"}, "several buses"),
        *(({f"{kind}.csv": "name\nx"}, kind) for kind in ("lines", "links", "stores", "global_constraints")),
        ({"generators-marginal_cost-pw.csv": "x"}, "piecewise"),
        (
            {"generators-ramp_limit_up.csv": series("coal", 1, 1, 1, 1, 1, 0.5)},
            "ramp_limit_up changes with time",
        ),
        ({"storage_units-state_of_charge_set.csv": series("battery", *[""] * 5, 9)}, "a set level"),
        ({"generators-p_max_pu.csv": series("solar", 1, 1)}, "2 rows for 6 snapshots"),
        ({"generators-p_max_pu.csv": series("solr", *[1] * 6)}, "did you mean 'solar'"),
        ({"generators-p_max_pu.csv": series("solar", *[1] * 5, "")}, "snapshot 6 has no figure"),
        ({"generators.csv": "name,bus,p_nom\nsolar,b,inf"}, "p_nom"),
        ({"generators.csv": "name,bus,p_nom\nsolar,b,"}, "it has no p_nom"),
    ],
)
def test_refusals(tmp_path, changes, words):
    with pytest.raises(edmodel.InputError) as caught:
        edmodel.load(exported(tmp_path, FILES | changes))
    assert words in str(caught.value).replace(str(tmp_path), "")


def test_files_that_a_spreadsheet_saved_again(tmp_path):
    shares = [row.split(",")[1] for row in FILES["generators-p_max_pu.csv"].split()[1:]]
    saved = {name: "\ufeff" + text.replace(",", ";").replace(".", ",") for name, text in FILES.items()}
    saved["generators-p_max_pu.csv"] = "SOLAR,,Remarks\n" + "".join(
        f"{share},{hour},seen\n" for hour, share in enumerate(shares)
    )
    assert edmodel.load(exported(tmp_path, saved)) == edmodel.load(exported(tmp_path, FILES))


def test_no_command_writes_over_a_file_of_the_folder(tmp_path):
    assert main(["convert", str(exported(tmp_path, FILES)), str(tmp_path / "loads.csv")]) == 2
    assert (tmp_path / "loads.csv").read_text() == FILES["loads.csv"]
