"""`solve`, `verify` and `sweep` with emissions, reserves and days."""

import csv
import json

import pytest

import edmodel
import hybrid
from hybrid.cli import main


@pytest.mark.parametrize(
    ("options", "sentence"),
    [
        ("--emission-cap 4200", "with an emission of at most 4200 lb/h costs less than 112717.30"),
        ("--emission-price 10", "at 2000 MW has cost + 10 × emission below 154561.68"),
        ("--minimize emission --reserve 5%", "with a reserve of 100 MW emits less than 3932.243"),
        ("--quick-reserve 900", "no feasible dispatch of basu-10 at 2000 MW with a quick reserve of 900 MW"),
    ],
)
def test_verify_states_what_was_proven(options, sentence, tmp_path, capsys):
    proof = str(tmp_path / "proof.json")
    main(["solve", "basu-10", *options.split(), "--certificate", proof])
    assert main(["verify", "basu-10", proof, *options.split()]) == 0
    assert sentence in capsys.readouterr().out


def test_a_sweep_keeps_the_price_and_the_share_of_reserve(tmp_path):
    flags = ["--emission-price", "10", "--reserve", "13%", "--output", str(tmp_path / "a.csv")]
    assert main(["sweep", "basu-10", "--from", "2000", "--to", "2200", "--step", "200", *flags]) == 0
    low, high = csv.DictReader((tmp_path / "a.csv").read_text().splitlines())
    # 260 MW can be held at 2000 MW, but the 286 MW of the highest demand could not.
    alone = hybrid.solve(edmodel.load("basu-10", emission_price=10, reserve=260))
    assert (float(low["objective"]), float(low["emission"])) == (alone.objective, alone.emission)
    assert high["status"] == "infeasible"


def test_a_sweep_refuses_a_day(capsys):
    assert main(["sweep", "soroudi-4", "--from", "500", "--to", "600", "--step", "100"]) == 2
    assert "does not apply to days" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["day.csv", "day.json"])
def test_a_day_s_files_are_read_again(name, tmp_path, capsys):
    saved, proof = str(tmp_path / name), str(tmp_path / "proof.json")
    assert main(["solve", "soroudi-4", "--output", saved, "--certificate", proof]) == 0
    assert main(["solve", "soroudi-4", "--start", saved]) == 0
    assert main(["audit", "soroudi-4", "--cost", "647964.46", "--dispatch", saved]) == 0
    assert main(["verify", "soroudi-4", proof]) == 0
    assert "no schedule of soroudi-4 over 24 hours costs less than 647964.46" in capsys.readouterr().out


def test_one_hour_of_a_day(capsys):
    assert main(["solve", "soroudi-4", "--demand", "510", "--json"]) == 0
    assert sum(json.loads(capsys.readouterr().out)["dispatch"]) == pytest.approx(510)


def test_an_output_never_replaces_the_profile(tmp_path, capsys):
    profile = tmp_path / "hours.csv"
    profile.write_text("800\n850\n")
    assert main(["solve", "sinha-3", "--profile", str(profile), "--output", str(profile)]) == 2
    assert "would overwrite an input" in capsys.readouterr().err
