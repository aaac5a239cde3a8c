"""A batch or a sweep on a Dask cluster. Each parcel carries its files, so the workers need no shared disk."""

import json
import logging
import os
import posixpath
import re
import tempfile
import warnings
from collections import deque
from collections.abc import Generator, Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from io_formats.source import decode, read_bytes
from pasa_cli import messages
from pasa_cli.inputs import model_files
from pasa_cli.runs.workers import Lost, Work, own_worker, share_of_cores
from pasa_cli.settings import files_of, with_paths

CONNECT_SECONDS = 10
JOBS_PER_THREAD = 2  # sent ahead, which keeps the workers busy without loading every file at once
NAMED_FILE = re.compile(r'("(?:file|constraints_from)"\s*:\s*)("(?:[^"\\]|\\.)*")')


def run_on_cluster(
    work: Work, parcels: list[list[Any]], client: Any, address: str
) -> Generator[tuple[Any, Any], None, None]:
    """Yield each task with its outcome. Dask runs the parcels of a worker that dies again, on another.

    A parcel is a list of tasks on one model, which one process takes in turn. A task has the model's `file`
    and the `values` of its parameters, and an outcome has `warnings`.
    """
    from distributed import as_completed

    warnings.filterwarnings("ignore", "Sending large graph")
    waiting, finished = deque(parcels), as_completed(loop=client.loop)
    running: dict[Any, list[Any]] = {}
    with client:
        while waiting or running:
            room = JOBS_PER_THREAD * threads_of(client, address)
            while waiting and len(running) < room:
                tasks = waiting.popleft()
                try:
                    files = pack(tasks[0].file, {path for task in tasks for path in files_of(task.values)})
                except OSError as error:
                    lost = Lost("error", f"{tasks[0].file}: cannot be read: {error.strerror}", {})
                    yield from ((task, lost) for task in tasks)
                    continue
                sent = [task._replace(values=with_paths(task.values, _place)) for task in tasks]
                future = client.submit(solve_parcel, work, Parcel(sent, files), pure=False)
                running[future] = tasks
                finished.add(future)
            if running:
                tasks = running.pop(future := next(finished))
                outcomes = _outcome(future, address)
                yield from zip(
                    tasks, [outcomes] * len(tasks) if isinstance(outcomes, Lost) else outcomes, strict=True
                )


@dataclass
class Parcel:
    """In one object, since Dask would look through lists and tuples for work of its own."""

    tasks: list[Any]
    files: dict[str, bytes]


def solve_parcel(work: Work, parcel: Parcel) -> list[Any]:
    """On a Dask worker: lay the files out as they were, under a temporary folder, and solve."""
    from distributed import get_worker

    worker = own_worker(share_of_cores(get_worker().state.nthreads))
    with tempfile.TemporaryDirectory(prefix="pasa-") as root:
        copies = [Path(root + path) for path in parcel.files]
        for copy, content in zip(copies, parcel.files.values(), strict=True):
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(content)
        outcomes = [
            worker.run(work, task._replace(file=str(copies[0]), values=with_paths(task.values, root.__add__)))
            for task in parcel.tasks
        ]

    def as_named(message: str) -> str:
        return message.replace(str(copies[0]), parcel.tasks[0].file).replace(root, "")

    return [
        outcome._replace(message=as_named(outcome.message))
        if isinstance(outcome, Lost)
        else outcome._replace(warnings=list(map(as_named, outcome.warnings)))
        for outcome in outcomes
    ]


def pack(model: str, data_files: Iterable[str] = ()) -> dict[str, bytes]:
    """The files by their `_place`, the model first."""
    place = _place(model)
    files = {place: Path(model).read_bytes()}
    named = model_files(model)[1:]
    for path in [*named, *data_files]:
        with suppress(OSError, ValueError):  # the model's reader will say where it is named
            files[_place(path)] = Path(path).read_bytes()
    if named:
        files[place] = _with_relative_paths(decode(read_bytes(model)), posixpath.dirname(place)).encode()
    return files


def _place(path: str) -> str:
    """The absolute path in a form that any system can put under a folder: /C/a/b for C:\\a\\b."""
    drive, rest = os.path.splitdrive(os.path.abspath(path))
    folder = "/" + drive.strip(":\\?") if drive else ""
    return (folder + rest).replace(os.sep, "/")


def _with_relative_paths(text: str, folder: str) -> str:
    """An absolute path in a JSON model would point at the worker's own disk."""

    def relative(match: re.Match[str]) -> str:
        path = json.loads(match[2])
        if not os.path.isabs(path):
            return match[0]
        return match[1] + json.dumps(posixpath.relpath(_place(path), folder))

    return NAMED_FILE.sub(relative, text)


def connect(address: str) -> Any:
    from distributed import Client

    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)  # each failure gets a row or a message
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise click.ClickException(f"cannot reach a Dask scheduler at {address}: {error}") from None
    if not client.nthreads():
        messages.warn(f"the scheduler at {address} has no workers yet; waiting for one")
    return client


def threads_of(client: Any, address: str) -> int:
    try:
        return max(1, sum(client.nthreads().values()))
    except Exception:
        raise _gone(address) from None


def _outcome(future: Any, address: str) -> list[Any] | Lost:
    try:
        return future.result()
    except Exception as error:
        if future.cancelled():
            raise _gone(address) from None
        return Lost("error", f"on the cluster: {type(error).__name__}: {error}", {})


def _gone(address: str) -> click.ClickException:
    return click.ClickException(f"lost the scheduler at {address}; --resume does what is left")
