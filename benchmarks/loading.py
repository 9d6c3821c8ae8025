"""Time and memory of loading: growth below the limits, and refusals past them.

Each file is read in a process of its own, so that its peak memory can be measured. Linux only.

    python benchmarks/loading.py [growth] [refusals] [--only TEXT]
"""

import argparse
import json
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import openpyxl

Writer = Callable[[Path], object]

HEADINGS = "Unit,Pmin,Pmax,a,b,c,e,f"
PROFILE: dict[str, object] = {"demand": None, "profile": "p.csv"}
READER = """
import json, re, sys, time, edmodel
start = time.perf_counter()
try:
    outcome = f"{len(edmodel.load(sys.argv[1], **json.loads(sys.argv[2])).units):,} units"
except edmodel.InputError as error:
    outcome = str(error).split(": ")[-1]
peak = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024
print(json.dumps([time.perf_counter() - start, peak, outcome]))
"""


def table_rows(count: int, frequency: float = 0.05) -> Iterator[list[float]]:
    for number in range(1, count + 1):
        yield [number, 50, 200 + number % 97, 300 + number % 89, 8.25, 0.0011, 150, frequency]


def write_csv(path: Path, count: int, frequency: float = 0.05) -> None:
    with path.open("w") as file:
        print(HEADINGS, file=file)
        file.writelines(",".join(map(str, row)) + "\n" for row in table_rows(count, frequency))


def write_json(path: Path, count: int) -> None:
    segment = {"lo": 50, "hi": 200, "constant": 300, "linear": 8.25, "quadratic": 0.0011}
    unit = json.dumps({"pmin": 50, "pmax": 200, "segments": [segment]})
    path.write_text('{"format": 1, "demand": 1, "units": [' + ",".join([unit] * count) + "]}")


def write_workbook(path: Path, count: int, padding: str = "") -> None:
    """One row is written by openpyxl and the rest as XML, which is many times quicker."""
    book = openpyxl.Workbook()
    book.active.append(HEADINGS.split(","))
    book.save(path.with_name("seed.xlsx"))
    cells = ("".join(f"<c><v>{cell}</v></c>" for cell in row) for row in table_rows(count))
    rows = "".join(f'<row r="{number}">{row}</row>{padding}' for number, row in enumerate(cells, 2)).encode()
    with zipfile.ZipFile(path.with_name("seed.xlsx")) as seed, zipfile.ZipFile(path, "w") as archive:
        for name in seed.namelist():
            content = seed.read(name).replace(b"</sheetData>", rows + b"</sheetData>")
            archive.writestr(name, content, zipfile.ZIP_DEFLATED, 1)


def write_case(path: Path, count: int) -> None:
    generators, costs = "1 0 0 50 -50 1 100 1 200 50;\n" * count, "2 0 0 3 0.0011 8.25 300;\n" * count
    path.write_text(f"mpc.bus = [1 3 500];\nmpc.gen = [\n{generators}];\nmpc.gencost = [\n{costs}];\n")


def write_script(path: Path, count: int) -> None:
    rows = "".join(" ".join(map(str, row)) + "\n" for row in table_rows(count))
    path.write_text(f"% {HEADINGS}\ndata = [\n{rows}];\n")


def write_with_profile(path: Path, hours: int) -> None:
    write_csv(path, 10)
    path.with_name("p.csv").write_text("Hour,Load\n" + "".join(f"{hour},900\n" for hour in range(hours)))


def write_with_losses(path: Path, count: int) -> None:
    write_csv(path, count)
    np.savetxt(path.with_name("b.txt"), (np.eye(count) + 1) * 1e-4 / count, fmt="%.5e")


def write_repeated(path: Path, start: str, piece: str, megabytes: int) -> None:
    end = "]" if start.endswith("[") else ""
    path.write_text(start + piece * (megabytes * 10**6 // len(piece)) + end)


def measure(label: str, name: str, write: Writer, **options: object) -> None:
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder, name))
        size = sum(file.stat().st_size for file in Path(folder).iterdir())
        command = [sys.executable, "-c", READER, name, json.dumps({"demand": 1, **options})]
        output = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout
    seconds, peak, outcome = json.loads(output)
    print(
        f"| {label} | {size / 1e6:.1f} | {seconds:.2f} | {peak / 1e6:.0f} | {outcome.split('; ')[0]} |",
        flush=True,
    )


def growth() -> Iterator[tuple[str, str, Writer, dict[str, object]]]:
    kinds = {"a.json": write_json, "a.csv": write_csv, "a.xlsx": write_workbook, "a.m": write_case}
    for name, write in kinds.items():
        for count in (10_000, 100_000):
            yield f"{name[2:]}, {count:,} units", name, partial(write, count=count), {}
    for count in (500, 2000):
        write_both = partial(write_with_losses, count=count)
        yield f"csv and B, {count:,} units", "a.csv", write_both, {"losses": "b.txt"}
    yield "script, 100,000 units", "a.m", partial(write_script, count=100_000), {}
    yield "csv and profile, 8,784 hours", "a.csv", partial(write_with_profile, hours=8784), PROFILE


def refusals() -> Iterator[tuple[str, str, Writer, dict[str, object]]]:
    yield "json, 1.5 million units", "a.json", partial(write_json, count=1_500_000), {}
    yield "csv, 4 million units", "a.csv", partial(write_csv, count=4_000_000), {}
    yield "xlsx, 150,000 units", "a.xlsx", partial(write_workbook, count=150_000), {}
    yield "xlsx, 900,000 units", "a.xlsx", partial(write_workbook, count=900_000), {}
    yield (
        "xlsx, over 200 MB unpacked",
        "a.xlsx",
        partial(write_workbook, count=1_050_000, padding=" " * 80),
        {},
    )
    yield "m, 3 million units", "a.m", partial(write_case, count=3_000_000), {}
    yield "profile, 5 million hours", "a.csv", partial(write_with_profile, hours=5_000_000), PROFILE
    yield "csv, a billion copies", "a.csv", partial(write_csv, count=40), {"copies": 10**9}
    yield "csv, valve frequency 1e9", "a.csv", partial(write_csv, count=40, frequency=1e9), {}
    for label, name, start, piece, megabytes in (
        ("csv, 210 MB", "a.csv", HEADINGS, "\n1,2", 210),
        ("csv, one unit with endless fuels", "a.csv", HEADINGS, "\n1,50,200,300,8.25,0.0011,150,0.05", 190),
        ("csv, one endless row", "a.csv", "Pmin", ",50", 190),
        ("csv, endless empty rows", "a.csv", HEADINGS, "\n", 190),
        ("txt, endless MATLAB matrix", "a.txt", "% Pmin Pmax a b c\nx = [", "50 200 300 8.25 0.0011;\n", 190),
        ("json, endless lists", "a.json", '{"units": [', "[],", 190),
    ):
        yield label, name, partial(write_repeated, start=start, piece=piece, megabytes=megabytes), {}


def main() -> None:
    parts = {"growth": growth, "refusals": refusals}
    parser = argparse.ArgumentParser(description="Time and memory of loading.")
    parser.add_argument("parts", nargs="*", default=list(parts), help="growth or refusals (default: both)")
    parser.add_argument("--only", default="", help="run the cases whose label holds this text")
    arguments = parser.parse_args()
    print("| Input | File, MB | Seconds | Peak memory, MB | Outcome |\n|---|--:|--:|--:|---|")
    for part in arguments.parts:
        for label, name, write, options in parts[part]():
            if arguments.only in label:
                measure(label, name, write, **options)


if __name__ == "__main__":
    main()
