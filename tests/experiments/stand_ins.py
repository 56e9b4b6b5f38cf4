"""Methods that the experiment tests run in place of `solve`."""

import os
import signal
import time
from pathlib import Path

from bdmst_models.problem.tree import minimum_spanning_tree


def mst(instance, *, seed, trace=None, gate=None, megabytes=0, **limit):
    """Note the call in `trace`. Seeds from 2 up wait for the file `gate` to appear."""
    if trace:
        with open(trace, "a") as file:
            print(seed, os.getpid(), os.getppid(), file=file)
    while gate and seed >= 2 and not Path(gate).exists():
        time.sleep(0.02)
    ballast = b"x" * (megabytes << 20)
    return {"cost": minimum_spanning_tree(instance).cost, "posed": limit, "bytes": len(ballast)}


def unreliable(instance, *, seed, **limit):
    print("chatter on standard output", flush=True)
    if seed == 1:
        raise ZeroDivisionError("no luck")
    if seed == 2:
        os.kill(os.getpid(), signal.SIGKILL)
    if seed == 3:
        os.kill(os.getpid(), signal.SIGTERM)
    return {"cost": seed, "stop_reason": "interrupted" if seed == 4 else "converged"}
