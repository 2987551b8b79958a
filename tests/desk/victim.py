"""One command in a forked process that is killed or held up on the way, or finds the disk full."""

import multiprocessing
import os
import pkgutil
import resource
import signal
import sys
import time
from unittest.mock import patch

from tests.desk.desk import mibel

FORKS = multiprocessing.get_context("forkserver")
FORKS.set_forkserver_preload(["tests.desk.before_fork"])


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


def run_held_up(home, words, pipe, function):
    """Stops at the first call of that function, says so, and goes on when it is told to."""
    real, calls = pkgutil.resolve_name(function), []

    def held_up(*arguments, **keywords):
        if not calls:
            calls.append(pipe.send("held up"))
            pipe.recv()
        return real(*arguments, **keywords)

    with patch(function, held_up):
        run(home, words, pipe, None, None)
