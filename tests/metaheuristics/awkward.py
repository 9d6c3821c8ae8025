import json

from edmodel.formats.json_format import from_document
from tests.systems import DATA


def coupled_systems():
    """(problem, SCIP's optimum or None if infeasible) for small days, reserves, caps and prices."""
    files = [DATA / f"awkward-{kind}.jsonl" for kind in ("periods", "emissions")]
    lines = [json.loads(line) for file in files for line in file.read_text().splitlines()]
    return [(from_document(line["system"]).modified(**line["options"]), line["optimum"]) for line in lines]
