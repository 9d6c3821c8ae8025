import json

import pytest

from hybrid.cli import main


@pytest.fixture
def proof(tmp_path, capsys):
    path = tmp_path / "proof.json"
    assert main(["solve", "sinha-13", "--demand", "2520", "--certificate", str(path)]) == 0
    capsys.readouterr()
    return path


def test_a_valid_certificate(proof, capsys):
    assert main(["verify", "sinha-13", str(proof), "--demand", "2520"]) == 0
    assert "no dispatch of sinha-13 at 2520 MW costs less than 24169.9176" in capsys.readouterr().out
    assert main(["verify", "sinha-13", str(proof), "--demand", "2520", "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert answer["valid"] is True
    assert answer["lower_bound"] == json.loads(proof.read_text())["lower_bound"]


def test_an_invalid_certificate_exits_with_1(proof, capsys):
    assert main(["verify", "sinha-13", str(proof), "--json"]) == 1
    answer = json.loads(capsys.readouterr().out)
    assert (answer["valid"], answer["lower_bound"]) == (False, None)
    assert "2520 MW" in answer["reason"]


def test_a_proof_of_infeasibility(tmp_path, capsys):
    path = str(tmp_path / "none.json")
    assert main(["solve", "sinha-3", "--demand", "5000", "--certificate", path]) == 1
    assert main(["verify", "sinha-3", path, "--demand", "5000"]) == 0
    assert "there is no feasible dispatch" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text.replace('"format": 1', '"format": 99'), "a newer edhybrid"),
        (lambda text: text[:300], "proof.json"),
        (lambda text: "[]", "not a certificate"),
        (lambda text: text.replace('"units"', '"lower_bound": 1e9, "units"'), "lower_bound"),
    ],
)
def test_an_unreadable_file_is_bad_input(proof, capsys, damage, cause):
    proof.write_text(damage(proof.read_text()))
    assert main(["verify", "sinha-13", str(proof), "--demand", "2520"]) == 2
    error = capsys.readouterr().err
    assert cause in error
    assert error.count("\n") == 1


def test_it_says_in_which_arithmetic_it_checked(tmp_path, capsys):
    path = str(tmp_path / "proof.json")
    (tmp_path / "load.txt").write_text("800\n850\n")
    day = ["--profile", str(tmp_path / "load.txt")]
    for options, words in (([], "interval arithmetic"), (day, "double precision with error margins")):
        assert main(["solve", "sinha-3", *options, "--certificate", path]) == 0
        assert main(["verify", "sinha-3", path, *options]) == 0
        last = capsys.readouterr().out.splitlines()[-1]
        assert last == f"It was checked in {words}."
