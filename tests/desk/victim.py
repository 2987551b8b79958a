"""One command in a forked process that is killed, or finds the disk full, part of the way."""

import os
import resource
import signal
import sys
import time

# Loaded before the fork, so that every kill lands in the command's own work.
import models.desk  # noqa: F401
import orchestration.runs  # noqa: F401
from tests.desk.desk import mibel


def run(home, words, pipe, cpu_seconds, most_bytes):
    os.environ.update(MIBEL_HOME=str(home), MIBEL_OFFLINE="1")
    sys.dont_write_bytecode = True
    if most_bytes is not None:
        resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes))
    if cpu_seconds:
        # Left to its default, this signal ends the process on the spot, as SIGKILL does.
        signal.setitimer(signal.ITIMER_PROF, cpu_seconds)
    began = time.process_time()
    reply = mibel(*words)
    signal.setitimer(signal.ITIMER_PROF, 0)
    pipe.send((reply, time.process_time() - began))
