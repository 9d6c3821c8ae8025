import pytest


@pytest.fixture
def no_reports(monkeypatch):
    """Drawing takes most of a small study's time."""
    monkeypatch.setattr("hybrid.comparing.write_outputs", lambda *_: None)
