"""Work for a worker process that goes wrong on request."""

import os
import signal
import time


def misbehave(task, clock):
    clock(0.01 if task == "overrun" else None, {"name": task})
    if task == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    elif task == "overrun":
        time.sleep(600)
    elif task == "exhaust":
        bytearray(1 << 60)
    return os.getpid(), os.environ.get("OPENBLAS_NUM_THREADS")
