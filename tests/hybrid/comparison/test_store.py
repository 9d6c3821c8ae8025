import json
import signal
from functools import partial

import pytest

import edmodel
from edmodel import InputError, InputWarning
from hybrid.comparing import compare
from hybrid.heuristic.supervision import Supervisor
from tests.hybrid.comparison.algorithms import flaky, sampling
from tests.hybrid.comparison.support import outcomes

pytestmark = pytest.mark.usefixtures("no_reports")

study = partial(compare, systems="sinha-3", methods=["de", "exact", flaky], runs=3, evaluations=200)


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def test_each_run_is_on_disk_before_the_next(tmp_path):
    lines = []
    study(
        out=tmp_path, progress=lambda *_: lines.append((tmp_path / "journal.jsonl").read_text().count("\n"))
    )
    assert lines == [0, *range(2, 9)]


def test_a_journal_cut_anywhere_resumes_to_the_same_results(tmp_path):
    whole = outcomes(study(out=tmp_path))
    journal = tmp_path / "journal.jsonl"
    text = journal.read_bytes()
    ends = [index for index, byte in enumerate(text) if byte == ord("\n")]
    for cut in [0, *(end + step for end in ends for step in (-40, 0, 1))]:
        journal.write_bytes(text[:cut])
        assert outcomes(study(out=tmp_path)) == whole
        assert journal.read_bytes().startswith(text[: text.rfind(b"\n", 0, cut) + 1])
        assert len([json.loads(line) for line in journal.read_bytes().splitlines()]) == len(ends)


@pytest.mark.parametrize("line", [0, 3])
@pytest.mark.parametrize("damage", [b"\0\0\xff", b'{"kind":"run"}', b"[]"])
def test_a_damaged_line_is_done_again(tmp_path, line, damage):
    whole = outcomes(study(out=tmp_path))
    lines = (tmp_path / "journal.jsonl").read_bytes().splitlines()
    lines[line] = damage
    (tmp_path / "journal.jsonl").write_bytes(b"\n".join(lines) + b"\n")
    assert outcomes(study(out=tmp_path)) == whole


def test_a_finished_study_is_only_judged_again(tmp_path):
    assert study(out=tmp_path).methods["de"].success_rate < 1
    before = contents(tmp_path)
    assert study(out=tmp_path, tolerance=0.5).methods["de"].success_rate == 1
    assert contents(tmp_path) == before


@pytest.mark.parametrize("reaction", ["raises", "swallows", "converts"])
def test_a_function_cut_short_by_ctrl_c_is_not_stored(tmp_path, reaction):
    calls = []

    def impatient(objective, bounds, rng):
        calls.append(None)
        try:
            if len(calls) == 2:
                signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            if reaction == "swallows":
                return bounds[:, 0]
            raise (KeyboardInterrupt if reaction == "raises" else RuntimeError)() from None
        return sampling(objective, bounds, rng)

    with pytest.raises(KeyboardInterrupt):
        study(methods=impatient, out=tmp_path)
    resumed = study(methods=impatient, out=tmp_path)
    assert len(calls) == 4
    assert outcomes(resumed) == outcomes(study(methods=impatient))
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_change_of_settings_is_told_from_what_the_runs_change(tmp_path):
    state = {"calls": 0, "size": 5}

    def counting(objective, bounds, rng):
        state["calls"] += 1
        objective(rng.uniform(*bounds.T, (state["size"], len(bounds))))

    study(methods=counting, out=tmp_path)
    study(methods=counting, out=tmp_path)
    assert state["calls"] == 3
    state["size"] = 6
    with pytest.raises(InputError, match="other code or settings"):
        study(methods=counting, out=tmp_path)


def test_a_method_cut_short_by_ctrl_c_is_not_stored(tmp_path, monkeypatch):
    def arm(done, total):
        if done == 3:
            monkeypatch.setattr(Supervisor, "check", lambda _: signal.raise_signal(signal.SIGINT))

    with pytest.raises(KeyboardInterrupt):
        study(out=tmp_path, progress=arm)
    monkeypatch.undo()
    assert (tmp_path / "journal.jsonl").read_text().count('"kind":"run"') == 3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 1}, "it has seed 0, not 1"),
        ({"runs": 4}, "it has runs 3, not 4"),
        ({"evaluations": 300}, "it has evaluations 200, not 300"),
        ({"time_limit": float("inf")}, "it has time limit 60.0"),
        ({"methods": "de"}, "its methods are de, exact, flaky"),
        ({"methods": ["de=de[F=0.5]", "exact", flaky]}, "its method 'de' has other code or settings"),
        ({"methods": {"de": "de", "exact": "exact", "flaky": sampling}}, "its method 'flaky' has other code"),
        ({"systems": "gaing-6"}, "its systems are sinha-3"),
        ({"systems": edmodel.load("sinha-3", without="valve-points")}, "its system 'sinha-3' has other data"),
    ],
)
def test_a_different_study_is_refused_and_left_alone(tmp_path, change, message):
    study(out=tmp_path)
    before = contents(tmp_path)
    with pytest.raises(InputError, match=f"holds a different study: {message}"):
        study(out=tmp_path, **change)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("study.json", '{"format": 2}', "newer"),
        ("study.json", '{"format": 1}', "does not describe a study"),
        ("study.json", "[]", "does not describe a study"),
        ("study.json", "{", "study.json"),
        ("runs.csv", "mine", "has a runs.csv but no study.json"),
        ("journal.jsonl", "mine", "has a journal.jsonl but no study.json"),
    ],
)
def test_other_files_are_not_overwritten(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        study(out=tmp_path)
    assert contents(tmp_path) == {name: text.encode()}


def test_a_file_is_no_folder(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="needs a folder"):
        study(out=tmp_path / "file")
    with pytest.raises(InputError, match="cannot write it"):
        study(out=tmp_path / "file" / "below")


def test_a_folder_in_use_is_refused(tmp_path):
    with pytest.raises(InputError, match="another process"):
        study(out=tmp_path, progress=lambda *_: study(out=tmp_path))


def test_runs_of_mixed_versions_are_pointed_out(tmp_path):
    study(out=tmp_path)
    journal = tmp_path / "journal.jsonl"
    journal.write_text(journal.read_text().replace('"numpy":"', '"numpy":"old-', 1))
    with pytest.warns(InputWarning, match="numpy .* and old-"):
        assert len(study(out=tmp_path).versions["numpy"]) == 2
