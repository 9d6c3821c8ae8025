"""`edhybrid compile`."""

import time

from hybrid.cli.progress import StatusLine
from hybrid.cli.terminal import SUCCESS, JsonFlag, print_json
from hybrid.wording.numbers import duration_text


def command(*, json: JsonFlag = False) -> int:
    """Compile every method now, so that no later run waits. For images and clusters."""
    from hybrid.cli.preparing import cache_folder, parts  # --help need not import every solver.

    cache_folder()  # If nothing can be kept, say so before the wait.
    seconds: dict[str, float] = {}
    with StatusLine() as status:
        for name, prepare in parts().items():
            status.show(sum(seconds.values()), f"compiling {name}")
            began = time.perf_counter()
            prepare()
            seconds[name] = time.perf_counter() - began
    folder = cache_folder()
    if json:
        print_json({"seconds": seconds, "folder": str(folder)})
    else:
        print(
            f"Every method is ready, after {duration_text(sum(seconds.values()))}. The code is in {folder}."
        )
    return SUCCESS
