import warnings

import pytest

import edmodel
from tests.edmodel.formats.advice import check_advice


@pytest.fixture
def write(tmp_path):
    def write(content, name="units.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def read(write):
    """Load a text as a file, at a demand of 500 MW and without its warnings."""

    def read(content, name="units.csv", **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", edmodel.InputWarning)
            return edmodel.load(write(content, name), **{"demand": 500, **options})

    return read


@pytest.fixture
def refusal(read):
    def refusal(content, name="units.csv", **options):
        with pytest.raises(edmodel.InputError) as caught:
            read(content, name, **options)
        message = str(caught.value)
        assert "\n" not in message
        check_advice(message, lambda **advice: read(content, name, **options | advice))
        return message

    return refusal
