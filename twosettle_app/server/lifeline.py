"""Child processes that end with their parent however it ends, and that Ctrl-C does not reach."""

import os
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import Any


def start(module: str, *arguments: str, **options: Any) -> subprocess.Popen[bytes]:
    if sys.platform == "win32":
        options["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP
    # -P, or a `tasks.py` in the working folder would be imported in place of ours.
    return subprocess.Popen(
        [sys.executable, "-Pm", module, *arguments],
        stdin=subprocess.PIPE,
        env=os.environ | {"TWOSETTLE_PARENT": str(os.getpid())},
        start_new_session=True,
        **options,
    )


def end_with_parent(clean_up: Callable[[], None] = lambda: None) -> None:
    """For the child. Its standard input closes even when the parent gets SIGKILL."""

    def watch() -> None:
        try:
            if sys.platform == "win32":
                import psutil  # there, a thread blocked on a pipe can hang an import

                psutil.Process(int(os.environ["TWOSETTLE_PARENT"])).wait()
            else:
                os.read(0, 1)
            clean_up()
        finally:
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
