"""Packed steps prove what the plain ones do, and are trusted no more."""

import base64
import copy
import json
import zlib

import pytest

import hybrid
from hybrid.certificates import packing
from hybrid.certificates.packing import packed, unpacked
from hybrid.exact.day import tuning
from tests.hybrid.certificates.test_days import case


def hours_in(certificate):
    return [hour for step in certificate["steps"] if step["step"] == "hours" for hour in step["hours"]]


def with_first_hour(name, **keys):
    problem, _, certificate = case(name)
    changed = copy.deepcopy(certificate)
    hour = hours_in(changed)[0]
    steps = hour.pop("steps")
    hour |= {key: value(steps) if callable(value) else value for key, value in keys.items()}
    return problem, changed


def in_base64(data):
    return base64.b64encode(data).decode()


@pytest.mark.parametrize("name", ["valves", "everything"])
def test_a_large_proof_is_the_same_steps_packed(name, monkeypatch, tmp_path):
    problem, _, plain = case(name)
    monkeypatch.setattr(tuning, "LARGEST_PLAIN_PROOF", 0)
    certificate = hybrid.solve(problem, certificate=True, time_limit=600).certificate
    assert [json.loads(unpacked(hour["packed"])) for hour in hours_in(certificate)] == [
        hour["steps"] for hour in hours_in(plain)
    ]
    hybrid.write_certificate(certificate, tmp_path / "proof.json")
    assert hybrid.verify(problem, tmp_path / "proof.json").lower_bound == plain["lower_bound"]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (lambda steps: packed(steps[:-1]), "do not cover"),
        (packed([{"step": "leaf"}]), "below the claim"),
        (packed([{"step": "order", "upper": 99, "lower": 0}]), "a unit that the system does not have"),
        (packed([{"step": "order", "upper": -1, "lower": 0}]), "step 1, upper"),
        (packed([{"step": "price", "multiplier": float("nan")}]), "finite"),
        (packed({"step": "leaf"}), "valid array"),
        ("not Base64 at all: é", "not zlib data"),
        (in_base64(b"plain"), "not zlib data"),
        (in_base64(zlib.compress(b"[]")[:-2]), "cut short"),
        (in_base64(zlib.compress(b"[]") + b"more"), "more follows"),
        (in_base64(zlib.compress(b"[{")), "Invalid JSON"),
        (in_base64(zlib.compress(b"\xff")), "malformed"),
    ],
)
def test_packed_steps_that_prove_nothing_are_named(text, reason):
    assert reason in hybrid.verify(*with_first_hour("valves", packed=text)).reason


def test_an_hour_has_its_steps_one_way():
    assert hybrid.verify(*with_first_hour("valves", packed=packed)).valid
    assert "either" in hybrid.verify(*with_first_hour("valves")).reason
    assert "either" in hybrid.verify(*with_first_hour("valves", packed=packed, steps=list)).reason


def test_unpacking_stops_at_the_limit(monkeypatch):
    monkeypatch.setattr(packing, "MAX_FILE_BYTES", 10**6)
    text = in_base64(zlib.compress(b" " * 10**7))
    assert "limit of 1 MB" in hybrid.verify(*with_first_hour("valves", packed=text)).reason


def test_a_solve_stops_before_its_proof_is_too_large_to_open(monkeypatch):
    monkeypatch.setattr(tuning, "LARGEST_PROOF", 0)
    problem, optimum, _ = case("valves")
    result = hybrid.solve(problem, certificate=True, time_limit=600)
    assert "size limit" in result.message
    assert hybrid.verify(problem, result.certificate).lower_bound == result.lower_bound < optimum
