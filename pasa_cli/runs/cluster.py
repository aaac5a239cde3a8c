"""The same batch on a Dask cluster. Each job carries its files, so the workers need no shared disk."""

import json
import logging
import os
import re
import tempfile
import warnings
from collections import deque
from collections.abc import Generator
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from io_formats.source import decode, read_bytes
from pasa_cli import messages
from pasa_cli.inputs import model_files
from pasa_cli.runs.job import Job, Outcome, solve_job
from pasa_cli.runs.workers import Lost, own_worker, share_of_cores

CONNECT_SECONDS = 10
JOBS_PER_THREAD = 2  # sent ahead, which keeps the workers busy without loading every file at once
NAMED_FILE = re.compile(r'("(?:file|constraints_from)"\s*:\s*)("(?:[^"\\]|\\.)*")')


def run_on_cluster(
    jobs: list[Job], client: Any, address: str
) -> Generator[tuple[Job, Outcome | Lost], None, None]:
    """Yield each job with its outcome. Dask runs the jobs of a worker that dies again, on another."""
    from distributed import as_completed

    warnings.filterwarnings("ignore", "Sending large graph")
    waiting, finished = deque(jobs), as_completed(loop=client.loop)
    running: dict[Any, Job] = {}
    with client:
        while waiting or running:
            room = JOBS_PER_THREAD * _threads(client, address)
            while waiting and len(running) < room:
                job = waiting.popleft()
                try:
                    files = pack(job.file)
                except OSError as error:
                    yield job, Lost("error", f"{job.file}: cannot be read: {error.strerror}", {})
                    continue
                future = client.submit(solve_parcel, job, files, pure=False)
                running[future] = job
                finished.add(future)
            if running:
                future = next(finished)
                yield running.pop(future), _outcome(future, address)


def solve_parcel(job: Job, files: dict[str, bytes]) -> Outcome | Lost:
    """On a Dask worker: lay the files out as they were, under a temporary folder, and solve."""
    from distributed import get_worker

    worker = own_worker(share_of_cores(get_worker().state.nthreads))
    with tempfile.TemporaryDirectory(prefix="pasa-") as root:
        copies = [Path(root + os.path.abspath(path)) for path in files]
        for copy, content in zip(copies, files.values(), strict=True):
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(content)
        outcome = worker.run(solve_job, job._replace(file=str(copies[0])))

    def as_named(message: str) -> str:
        return message.replace(str(copies[0]), job.file).replace(root, "")

    if isinstance(outcome, Lost):
        return outcome._replace(message=as_named(outcome.message))
    return outcome._replace(warnings=list(map(as_named, outcome.warnings)))


def pack(model: str) -> dict[str, bytes]:
    """The files by absolute path, the model first."""
    place = os.path.abspath(model)
    files = {place: Path(model).read_bytes()}
    for path in model_files(model)[1:]:
        with suppress(OSError, ValueError):  # the model's reader will say where it is named
            files[os.path.abspath(path)] = Path(path).read_bytes()
    if len(files) > 1:
        files[place] = _with_relative_paths(decode(read_bytes(model)), os.path.dirname(place)).encode()
    return files


def _with_relative_paths(text: str, folder: str) -> str:
    """An absolute path in a JSON model would point at the worker's own disk."""

    def relative(match: re.Match[str]) -> str:
        path = json.loads(match[2])
        return match[1] + json.dumps(os.path.relpath(path, folder)) if os.path.isabs(path) else match[0]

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


def _threads(client: Any, address: str) -> int:
    try:
        return max(1, sum(client.nthreads().values()))
    except Exception:
        raise _gone(address) from None


def _outcome(future: Any, address: str) -> Outcome | Lost:
    try:
        return future.result()
    except Exception as error:
        if future.cancelled():
            raise _gone(address) from None
        return Lost("error", f"on the cluster: {type(error).__name__}: {error}", {})


def _gone(address: str) -> click.ClickException:
    return click.ClickException(f"lost the scheduler at {address}; --resume does the models that are left")
