"""Data that ships with edhybrid: benchmark systems and published results."""

from pathlib import Path

__all__ = ["LEDGER", "names", "path"]

_SYSTEMS = Path(__file__).parent / "systems"

LEDGER = Path(__file__).parent / "published" / "claims.csv"
"""Figures and dispatches from papers: a model's transcription of their extracted text."""
PAPERS = LEDGER.with_name("papers.json")
VARIANTS = LEDGER.with_name("variants.json")


def names() -> list[str]:
    """The bundled systems, by author and then by size."""

    def author_and_size(name: str) -> tuple[str, int, list[str]]:
        author, size, *variant = name.split("-")
        return author, int(size), variant

    return sorted((file.stem for file in _SYSTEMS.glob("*.json")), key=author_and_size)


def path(name: str) -> Path:
    """The JSON file of a bundled system."""
    if name not in names():
        raise KeyError(name)
    return _SYSTEMS / f"{name}.json"
