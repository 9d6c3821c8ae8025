"""The user's own labels for a day's hours."""

from dataclasses import replace

import pytest

import edmodel


@pytest.fixture
def day(tmp_path):
    def load(*labels, **options):
        path = tmp_path / "load.csv"
        path.write_text("Hour,Load\n" + "".join(f"{label},{1800 + k}\n" for k, label in enumerate(labels)))
        return edmodel.load("sinha-13", profile=path, **options)

    return load


@pytest.mark.parametrize(
    ("labels", "second"),
    [
        (("07:00", "08:00", "09:00"), "hour 2 (08:00)"),
        (("08:00", "09:00", "07:00"), "hour 2 (08:00)"),
        ((0, 1, 2), "hour 1"),
        ((1, 2, 3), "hour 2"),
        (("01", "02", "03"), "hour 2"),
        ((*range(24), 0), "hour 2 (labelled 1)"),
    ],
)
def test_an_hour_is_named_as_the_profile_names_it(day, labels, second):
    assert day(*labels).hour_label(1) == second


def test_labels_are_no_part_of_a_problem_and_last_while_its_hours_do(day):
    labelled = day("07:00", "08:00", reserve="5%")
    assert labelled == day(1, 2, reserve="5%")
    doubled = labelled.modified(copies=2)
    assert doubled.hour_labels == ("07:00", "08:00")
    assert labelled.modified(demand=[1000, 2000]).reserve == (50, 100)
    assert labelled.modified(demand=[1800] * 3).hour_labels == ()
    assert replace(labelled, demand=1800, reserve=None).hour_labels == ()
