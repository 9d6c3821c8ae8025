"""Users' algorithms for the tests, well and badly behaved."""

import os
import signal
import time
from pathlib import Path


def sampling(objective, bounds, rng):
    points = rng.uniform(*bounds.T, (objective.budget, len(bounds)))
    return points[objective(points).argmin()]


def endless(objective, bounds, rng):
    while True:
        objective(rng.uniform(*bounds.T, (7, len(bounds))))


def flaky(objective, bounds, rng):
    if rng.random() < 0.5:
        raise ValueError("bad luck")
    return sampling(objective, bounds, rng)


def fatal(objective, bounds, rng):
    os.kill(os.getpid(), signal.SIGKILL)


def gated(objective, bounds, rng):
    """While the current folder has a file `hold`, every run after a process's second waits for it to go."""
    calls = Path(f"calls-{os.getpid()}")
    with calls.open("a") as file:
        file.write(".")
    if calls.stat().st_size > 2 and Path("hold").exists():
        Path(f"waiting-{os.getpid()}").touch()
        deadline = time.monotonic() + 120
        while Path("hold").exists() and time.monotonic() < deadline:
            time.sleep(0.02)
    print("a word from the algorithm", flush=True)
    return sampling(objective, bounds, rng)
