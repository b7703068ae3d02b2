"""Other processes, which share nothing with this one but import the libraries only once for all."""

import multiprocessing
import os
import signal

from gsmar_pp.storage.checkpoint import Checkpoint
from tests.support.study_calls import STUDIES

PRELOADED = [__name__, "distributed", "scipy.optimize", "scipy.special"]
FORKSERVER = multiprocessing.get_context("forkserver")
FORKSERVER.set_forkserver_preload(PRELOADED)


def die_after_three_parts(study, file):
    add = Checkpoint.add
    added = []

    def add_then_die(*arguments):
        added.append(add(*arguments))
        if len(added) == 3:
            os.kill(os.getpid(), signal.SIGKILL)

    Checkpoint.add = add_then_die
    STUDIES[study](checkpoint=file)
