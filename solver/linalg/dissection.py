"""Nested dissection, by METIS from the wheel `pymetis`, which some platforms lack.

METIS cannot be interrupted, and takes over the handler of SIGTERM while it runs. So it gets a process of its
own, which the time limit and Ctrl-C can end.
"""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from importlib.util import find_spec

import numpy as np

from solver.arrays import Indices, Sides
from solver.clock import Clock
from solver.interpreter import python_executable
from solver.linalg.kkt_graph import condensed_graph
from solver.linalg.sparse import Sparse

POLL = 0.05  # seconds between looks at the clock
PROGRAM = """
import array, sys
sys.path += sys.argv[2:]
import pymetis
graph, split = memoryview(array.array("q", array.array("i", sys.stdin.buffer.read()))), int(sys.argv[1]) + 1
order, _ = pymetis.nested_dissection(pymetis.CSRAdjacency(graph[:split], graph[split:]))
sys.stdout.buffer.write(array.array("i", order))
"""


def nested_dissection(
    graph: Sparse, block: Sides, clock: Clock, most_entries: float = np.inf
) -> Indices | None:
    """An order that begins with `block`. None if that leaves too many entries, or METIS cannot run."""
    if find_spec("pymetis") is None:
        return None
    first, rest = np.flatnonzero(block), np.flatnonzero(block == 0).astype(np.int32)
    if (left := condensed_graph(graph, rest, most_entries, clock)) is None:
        return None
    order = _ask_metis(left.tobytes(), len(rest), clock)
    return np.r_[first, rest[order]].astype(np.int32) if len(order) == len(rest) else None


def _ask_metis(graph: bytes, nodes: int, clock: Clock) -> Indices:
    arguments, pipe = ["-I", "-S", "-c", PROGRAM, str(nodes), *filter(None, sys.path)], subprocess.PIPE
    try:
        child = subprocess.Popen(
            [python_executable(), *arguments], stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL
        )
    except OSError:
        return np.zeros(0, np.int32)
    with child, ThreadPoolExecutor(1) as thread:
        talk = thread.submit(child.communicate, graph)
        try:
            while wait([talk], POLL).not_done:
                clock.tick()
        finally:
            child.kill()
    return np.frombuffer(talk.result()[0] if child.returncode == 0 else b"", np.int32)
