import time


def outcomes(study):
    """All that the runs found, without their times."""
    return [
        (
            *(run.system, run.method, run.run, run.seed, run.status, run.cost, run.message),
            *(run.evaluations, run.evaluations_to_success),
            None if run.dispatch is None else run.dispatch.tolist(),
            None if run.convergence is None else run.convergence.tolist(),
        )
        for run in study.runs
    ]


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return found
