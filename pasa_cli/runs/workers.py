"""Run tasks in worker processes, so that a crash or an overrun costs one task and no other.

A thread drives each process, both here and on a Dask worker. The processes are not those of
`multiprocessing`, which a Dask worker, being a daemon, may not start.
"""

import os
import signal
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.connection import Pipe
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

from pasa_cli.runs.forking import Fork, prepare_to_fork
from solver.cores import THREAD_VARIABLES, usable_cores
from solver.interpreter import python_executable

if sys.platform == "win32":
    from multiprocessing.connection import PipeConnection as Connection
else:
    from multiprocessing.connection import Connection

GRACE_SECONDS = 2.0  # a run is killed after its time limit, a tenth more, and this
GRACE_FACTOR = 1.1
POLL = 0.1  # seconds; on Windows, Ctrl-C does not end a wait for a queue

# Ctrl-C reaches every process of the terminal, but it is for the parent to answer.
BOOT = (
    "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    "import sys; from pasa_cli.runs.workers import serve; serve(int(sys.argv[1]))"
)

# A task calls clock(limit, facts) as a timed part starts, and clock(None, facts) as it ends.
Clock = Callable[[float | None, dict[str, Any]], None]
Work = Callable[[Any, Clock], Any]


class Lost(NamedTuple):
    """Stands for the outcome of a task that has none."""

    status: str  # "error" or "time_limit"
    message: str
    facts: dict[str, Any]  # the last that the task gave to its clock

    def cells(self) -> dict[str, Any]:
        return {**self.facts, "status": self.status, "message": self.message}


class Worker:
    """A process that takes one task after another, and is started again if it dies."""

    def __init__(self, share: int, threads: int | None) -> None:
        """It has so many `threads`; failing that, those that the environment sets, or its `share`."""
        self.threads = threads or (None if any(name in os.environ for name in THREAD_VARIABLES) else share)
        self.settings = dict.fromkeys(THREAD_VARIABLES, str(self.threads)) if self.threads else {}
        self.process: subprocess.Popen[bytes] | Fork | None = None
        self.retired = False
        self.lock = threading.Lock()

    def fork(self) -> None:
        """Start as a copy of this process, which has done the imports. A later start is a fresh one."""
        self.connection, theirs = Pipe()
        with theirs, suppress(OSError):
            self.process = Fork(lambda: serve(theirs.fileno()), self.settings)

    def run(self, work: Work, task: Any) -> Any:
        limit: float | None = None
        facts: dict[str, Any] = {}
        try:
            self._start()
            self.connection.send((work, task))
            while self.connection.poll(_allowance(limit)):
                finished, content = self.connection.recv()
                if finished:
                    return content
                limit, facts = content
        except (EOFError, OSError) as error:
            return Lost("error", f"the worker process {self._stop() or f'failed: {error}'}", facts)
        self._stop()
        return Lost("time_limit", f"killed for overrunning the time limit of {limit:g} s", facts)

    def retire(self) -> None:
        """May be called from another thread, to end a running task."""
        with self.lock:
            self.retired = True
            if self.process:
                self.process.kill()

    def close(self) -> None:
        self.retire()
        self._stop()

    def _start(self) -> None:
        with self.lock:  # so that `retire` never kills a number that has been given up
            died = self.process is not None and self.process.poll() is not None
        if died:
            self._stop()
        with self.lock:
            if self.retired:
                raise EOFError
            if self.process:
                return
            self.connection, theirs = Pipe()
            with theirs:
                self.process = subprocess.Popen(
                    # -P keeps a solver.py in the user's folder from being taken for ours.
                    [python_executable(), "-P", "-c", BOOT, str(theirs.fileno())],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,  # other solvers print banners
                    env=os.environ | self.settings,
                    **_passing(theirs.fileno()),
                )

    def _stop(self) -> str | None:
        """End the process, and say how it ended."""
        with self.lock:
            process, self.process = self.process, None
        if process is None:
            return None
        with process, self.connection:
            process.kill()
            code = process.wait()
        if code >= 0:
            return f"exited with code {code}"
        hint = ", perhaps for lack of memory" if code == -signal.SIGKILL else ""
        return f"died of signal {-code} ({signal.strsignal(-code)}){hint}"


def _passing(handle: int) -> dict[str, Any]:
    """The arguments of `Popen` with which the child gets this end of a pipe, under the same number."""
    if sys.platform == "win32":
        os.set_handle_inheritable(handle, True)
        return {"startupinfo": subprocess.STARTUPINFO(lpAttributeList={"handle_list": [handle]})}
    return {"pass_fds": [handle]}


_own = threading.local()


def own_worker(share: int) -> Worker:
    """The calling thread's worker."""
    if not hasattr(_own, "worker"):
        _own.worker = Worker(share, None)
    return _own.worker


def run_locally(
    work: Work, tasks: Iterable[Any], *, jobs: int, share: int, threads: int | None, fork: bool = False
) -> Generator[tuple[Any, Any], None, None]:
    """Yield each task with its outcome, or with a Lost, as it finishes.

    With `fork` the workers start at once where that is safe, before the caller starts any thread.
    """
    shared = deque(tasks)
    return run_in_lanes(work, [shared] * jobs, share=share, threads=threads, fork=fork)


def run_in_lanes(
    work: Work, lanes: list[deque[Any]], *, share: int, threads: int | None, fork: bool
) -> Generator[tuple[Any, Any], None, None]:
    """The same with a worker for each lane, which takes that lane's tasks in order."""
    workers = [Worker(share, threads) for _ in lanes]
    if fork and workers and prepare_to_fork(workers[0].threads):
        for worker in workers:
            worker.fork()
    return _share_out(work, lanes, workers)


def _share_out(
    work: Work, lanes: list[deque[Any]], workers: list[Worker]
) -> Generator[tuple[Any, Any], None, None]:
    finished: SimpleQueue[tuple[Any, Any] | Future[None]] = SimpleQueue()

    def drive(worker: Worker, lane: deque[Any]) -> None:
        while not worker.retired:
            try:
                task = lane.popleft()
            except IndexError:
                return
            finished.put((task, worker.run(work, task)))

    pool, busy = ThreadPoolExecutor(max(len(workers), 1)), len(workers)
    try:
        for worker, lane in zip(workers, lanes, strict=True):
            pool.submit(drive, worker, lane).add_done_callback(finished.put)
        while busy:
            if isinstance(news := _next_of(finished), Future):
                news.result()
                busy -= 1
            else:
                yield news
    finally:
        for worker in workers:
            worker.retire()
        pool.shutdown()
        for worker in workers:
            worker.close()


def _next_of(queue: SimpleQueue[Any]) -> Any:
    while True:
        with suppress(Empty):
            return queue.get(timeout=POLL)


def share_of_cores(workers: int) -> int:
    return max(1, usable_cores() // workers)


def serve(descriptor: int) -> None:
    """The life of a worker process."""
    # On Windows, a library cannot be loaded while a thread reads the standard input, so that pipe is moved.
    threading.Thread(target=_exit_with_parent, args=[_take_standard_input()], daemon=True).start()
    connection = Connection(descriptor)
    try:
        while True:
            work, task = connection.recv()
            connection.send((True, _attempt(work, task, connection)))
    except (EOFError, OSError):
        os._exit(0)


def _attempt(work: Work, task: Any, connection: Connection) -> Any:
    known: dict[str, Any] = {}

    def clock(limit: float | None, facts: dict[str, Any]) -> None:
        known.update(facts)
        connection.send((False, (limit, known)))

    try:
        return work(task, clock)
    except MemoryError as error:
        message = f"out of memory: {error}" if str(error) else "out of memory"
    except ValueError as error:  # what the readers and the solver refuse
        message = str(error)
    except Exception as error:
        message = f"{type(error).__name__}: {error}"
    return Lost("error", message, known)


def _take_standard_input() -> int:
    moved = os.dup(0)
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    return moved


def _exit_with_parent(pipe: int) -> None:
    os.read(pipe, 1)  # nothing is ever written, so this returns when the parent is gone
    os._exit(0)


def _allowance(limit: float | None) -> float | None:
    if limit is None or limit > 1e6:  # more than the system's timers hold
        return None
    return GRACE_FACTOR * limit + GRACE_SECONDS
