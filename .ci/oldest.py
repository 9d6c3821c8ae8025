"""Prints the oldest version that pyproject.toml allows of each library that users install, for pip."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text("utf-8"))["project"]
extras = project["optional-dependencies"]
for requirement in (*project["dependencies"], *extras["scip"], *extras["dask"]):
    if ">=" not in requirement:
        raise SystemExit(f"pyproject.toml gives no floor for {requirement}")
    print(requirement.replace(">=", "=="))
