"""`edhybrid compile`."""

import time

from hybrid.cli.terminal import SUCCESS, JsonFlag, print_json
from hybrid.wording.numbers import duration_text


def command(*, json: JsonFlag = False) -> int:
    """Compile every method now, so that no later run waits. For images and clusters."""
    from hybrid.cli.preparing import all_parts, cache_folder  # --help need not import every solver.
    from hybrid.running.compiling import compile_parts

    cache_folder()  # If nothing can be kept, say so before the wait.
    began = time.perf_counter()
    seconds = compile_parts(all_parts())
    folder = cache_folder()
    if json:
        print_json({"seconds": seconds, "folder": str(folder)})
    else:
        waited = duration_text(time.perf_counter() - began)
        print(f"Every method is ready, after {waited}. The code is in {folder}.")
    return SUCCESS
