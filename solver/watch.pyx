"""The clock that every long loop consults, so that limits and interrupts hold inside compiled code."""

from cpython.exc cimport PyErr_CheckSignals
from cpython.time cimport perf_counter
from libc.math cimport INFINITY

cdef double BEAT = 1.0  # seconds between signs of life
ACTIVITY = "projecting"  # what a long iteration is mostly doing
cdef double set_aside = 0  # seconds that imports have taken


class OutOfTime(Exception):
    """The time limit has passed."""


cdef inline double clock() noexcept:
    return perf_counter() - set_aside


def off_the_clock(function, argument):
    """Call it without counting its time, in a solve's seconds or towards its limit."""
    global set_aside
    cdef double began = clock()
    try:
        return function(argument)
    finally:
        set_aside += clock() - began


cdef class Watch:
    def __init__(self, limit=None, heartbeat=None):
        self.restart(limit, heartbeat)

    def restart(self, limit, heartbeat):
        self.began = clock()
        self.limit = INFINITY if limit is None else limit
        self.heartbeat = heartbeat
        self.next_beat = BEAT
        self.inner_iterations, self.tracer = 0, None

    cpdef double seconds(self):
        return clock() - self.began

    cpdef int tick(self) except -1:
        """Raise OutOfTime or a pending KeyboardInterrupt, and give a sign of life when one is due."""
        PyErr_CheckSignals()
        cdef double now = clock() - self.began
        if now > self.limit:
            raise OutOfTime
        if now > self.next_beat:
            self.next_beat = now + BEAT
            if self.heartbeat is not None:
                self.heartbeat(ACTIVITY, now)
        return 0

    cpdef int count(self, stage) except -1:
        """`stage` has taken a step inside an iteration. A `tracer` gets its `progress()`."""
        self.inner_iterations += 1
        if self.tracer is not None:
            self.tracer(stage.progress())
        return 0

    def postpone_beat(self):
        """An iteration has just been reported, which is a sign of life too."""
        self.next_beat = self.seconds() + BEAT

    def remaining(self):
        return self.limit - self.seconds()
