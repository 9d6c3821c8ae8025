import pytest

import edmodel
import instances

TEXT = instances.path("gaing-6").read_text()


@pytest.mark.parametrize("name", instances.names())
def test_bundled_systems_pass_the_checks_that_loading_by_name_skips(name):
    assert edmodel.load(instances.path(name)) == edmodel.load(name)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_encodings(write, encoding):
    assert edmodel.load(write(TEXT.encode(encoding), "system.json")) == edmodel.load("gaing-6")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"pmin": 50', '"pmn": 50', "unit 2: unknown key 'pmn'; did you mean 'pmin'?"),
        ('"pmin": 50, ', '"name": "North", ', "unit 2 ('North'): the key 'pmin' is missing"),
        ('"demand"', '"Demand"', "did you mean 'demand'?"),
        ('"B00"', '"xyz"', "losses: unknown key 'xyz'; the keys here are B, B0, B00"),
        ('"pmin": 50', '"pmin": 500', "unit 2: pmin 500 is above pmax 200"),
        ('"pmin": 50', '"pmin": NaN', "unit 2: pmin must be a finite number, not NaN"),
        ('"linear": 10,', '"linear": 1e999,', "unit 2, segment 1: linear must be a finite number"),
        ('"linear": 10,', '"linear": true,', "unit 2, segment 1: linear must be a number, not true"),
        ('"linear": 10,', '"linear": "10",', "linear must be a number, not the text '10'"),
        ('"linear": 10,', '"linear": 1, "linear": 2,', "unit 2, segment 1: the key 'linear' is there twice"),
        ('"demand"', '"demand": 1, "demand"', "the key 'demand' is there twice"),
        (
            '"hi": 200,',
            '"hi": 90, "constant": 1, "linear": 1, "quadratic": 1}, {"lo": 95, "hi": 200,',
            "unit 2: there is a gap",
        ),
        ("[90, 110]", "[90]", "unit 2: a zone must be a pair"),
        ('"pmin": 50', '"name": [], "pmin": 50', "name must be text, not a list"),
        ("1.2e-05", "null", "B[1][2] must be a number, not null"),
        ("1.2e-05, ", "", "rows of equal length"),
        (
            '"units": [',
            '"units": [{"pmin": 0, "pmax": 0, "segments": []},',
            "unit 1: a unit needs at least one segment",
        ),
        ('"format": 1', '"format": 4, "periods": 24', "format 4 is newer"),
        ('"format": 1', '"format": true', "format must be a number"),
        ('"format": 1,', "", "the key 'format' is missing"),
        ('"demand"', '"valve_origin": "units", "demand"', "did you mean 'unit'?"),
        ('"gaing-6"', '"\\ud800"', "valid Unicode"),
        ("1263,", "1263", "line 7, column 2: not valid JSON"),
        pytest.param("1263", "[" * 100_000, "nested too deeply", id="deep"),
        pytest.param("1263", "1" * 400, "too large", id="long"),
        pytest.param("1263", "1" * 5000, "thousands of digits", id="longer"),
        pytest.param(TEXT, "[1]", "must be a JSON object", id="list"),
    ],
)
def test_faults_name_the_file_the_unit_and_the_cause(refusal, old, new, words):
    message = refusal(TEXT.replace(old, new, 1), "system.json")
    assert "system.json" in message
    assert words in message


def test_what_is_no_system(tmp_path, write):
    write(TEXT, "mine.json")
    for system, options, words in [
        ("sinha40", {}, "did you mean 'sinha-40'"),
        (tmp_path / "mine.jsn", {}, "did you mean .*mine.json"),
        (tmp_path, {}, "a folder"),
        (None, {}, "a bundled name or a path"),
        ("gaing-6", {"copies": 2}, "gaing-6: a system with losses cannot be copied"),
        ("gaing-6", {"columns": "pmin"}, "--columns does not apply"),
        (tmp_path / "mine.json", {"sheet": "A"}, "--sheet does not apply"),
    ]:
        with pytest.raises(edmodel.InputError, match=words):
            edmodel.load(system, **options)
