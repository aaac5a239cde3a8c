"""A worker process that is a copy of its parent, and so need not import NumPy and SciPy again."""

import gc
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable


def prepare_to_fork(threads: int | None) -> bool:
    """Whether a copy is safe. If so, give the BLAS that is loaded already its `threads`, for all copies."""
    # Another thread may hold a lock, and macOS's own libraries do not survive a fork.
    if sys.platform != "linux" or threading.active_count() > 1:
        return False
    if threads:
        from threadpoolctl import threadpool_limits

        threadpool_limits(threads)
    return True


class Fork:
    """As much of `subprocess.Popen` as a worker needs. The copy's input is a pipe, and its output is lost."""

    def __init__(self, life: Callable[[], None], environment: dict[str, str]) -> None:
        self._code: int | None = None
        theirs, self._input = os.pipe()
        # Python warns of any other thread. Those of pasa's pool and of the BLAS allow for a fork.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            self._pid = os.fork()
        if self._pid:
            os.close(theirs)
            return
        try:
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            gc.freeze()  # a collection would touch, and so copy, every page of the parent's objects
            os.close(self._input)
            os.dup2(theirs, 0)
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
            os.environ.update(environment)
            life()
        finally:
            os._exit(1)  # never back into the parent's code

    def __enter__(self) -> "Fork":
        return self

    def __exit__(self, *details: object) -> None:
        os.close(self._input)

    def poll(self) -> int | None:
        if self._code is None:
            pid, status = os.waitpid(self._pid, os.WNOHANG)
            if pid:
                self._code = os.waitstatus_to_exitcode(status)
        return self._code

    def wait(self) -> int:
        if self._code is None:
            self._code = os.waitstatus_to_exitcode(os.waitpid(self._pid, 0)[1])
        return self._code

    def kill(self) -> None:
        if self._code is None:
            os.kill(self._pid, signal.SIGKILL)
