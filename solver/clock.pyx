# cython: auto_pickle=True
"""The clock that every long loop consults, so that limits and interrupts hold inside compiled code.

It carries the solve's other limits too: its threads, and the flops that a factorization may take.
"""

from cpython.exc cimport PyErr_CheckSignals
from cpython.time cimport perf_counter
from libc.math cimport INFINITY

cdef extern from * nogil:
    "static __thread double set_aside = 0;"
    double set_aside  # seconds that this thread's imports have taken

cdef double TICK = 0.05  # seconds for which a loop without the GIL does not take it to look for signals
cdef double BEAT = 1.0  # seconds between signs of life
cdef double WORK_PER_THREAD = 3e4  # sparse multiply-adds, below which a thread costs more than it saves
ACTIVITY = "projecting"  # what a long iteration is mostly doing


class OutOfTime(Exception):
    """The time limit has passed."""


cdef inline double counted_time() noexcept nogil:
    return perf_counter() - set_aside


def off_the_clock(function, argument):
    """Call it without counting its time, in a solve's seconds or towards its limit."""
    global set_aside
    cdef double began = counted_time()
    try:
        return function(argument)
    finally:
        set_aside += counted_time() - began


cdef class Clock:
    def __init__(self, limit=None, heartbeat=None, int threads=1):
        self.threads, self.most_flops = threads, INFINITY
        self.restart(limit, heartbeat)

    def restart(self, limit, heartbeat):
        self.began = counted_time()
        self.limit = INFINITY if limit is None else limit
        self.heartbeat = heartbeat
        self.next_beat, self.next_tick = BEAT, TICK
        self.inner_iterations = self.interior_iterations = self.pdhg_iterations = 0
        self.tracer = None

    def apart(self):
        """The same limits, for work whose steps are neither counted nor traced."""
        cdef Clock other = Clock(self.limit, self.heartbeat, self.threads)
        other.began, other.next_beat, other.most_flops = self.began, self.next_beat, self.most_flops
        return other

    cdef int threads_for(self, double work) noexcept nogil:
        """As many as a loop of so many sparse multiply-adds keeps busy."""
        return <int> max(min(work / WORK_PER_THREAD, <double> self.threads), 1.0)

    cpdef double seconds(self):
        return counted_time() - self.began

    cpdef int tick(self) except -1:
        """Raise OutOfTime or a pending KeyboardInterrupt, and give a sign of life when one is due."""
        PyErr_CheckSignals()
        cdef double now = counted_time() - self.began
        if now > self.limit:
            raise OutOfTime
        self.next_tick = now + TICK
        if now > self.next_beat:
            self.next_beat = now + BEAT
            if self.heartbeat is not None:
                self.heartbeat(ACTIVITY, now)
        return 0

    cdef int poll(self) except -1 nogil:
        """`tick`, for code that may not hold the GIL."""
        return self.tick_with_gil() if counted_time() - self.began > min(self.limit, self.next_tick) else 0

    cdef int tick_with_gil(self) except -1 with gil:
        return self.tick()

    cdef int count(self, stage, bint is_interior) except -1 nogil:
        """`stage` has taken a step inside an iteration. A `tracer` gets its `progress()`."""
        self.inner_iterations += 1
        self.interior_iterations += is_interior
        return 0 if self.tracer is None else self.trace(stage)

    def count_pdhg(self, stage, long iterations):
        self.inner_iterations += iterations
        self.pdhg_iterations += iterations
        if self.tracer is not None:
            self.trace(stage)

    cdef int trace(self, stage) except -1 with gil:
        self.tracer(stage.progress())
        return 0

    def postpone_beat(self):
        """An iteration has just been reported, which is a sign of life too."""
        self.next_beat = self.seconds() + BEAT

    def remaining(self):
        return self.limit - self.seconds()
