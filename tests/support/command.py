"""Running the `gsmar` command."""

import io
import os
import subprocess
import sys
import warnings
from contextlib import chdir, redirect_stderr, redirect_stdout
from unittest import mock

import pytest
from matplotlib import pyplot as plt

import gsmar_pp as gs
from gsmar_pp.cli import main


def gsmar(*arguments, folder):
    """Through its real `main`, but in this process, which saves seconds of imports."""
    command = ["gsmar", *map(str, arguments)]
    stdout = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True)
    stderr = io.StringIO()
    with (
        chdir(folder),
        mock.patch.object(sys, "argv", command),
        mock.patch.dict(os.environ),
        redirect_stdout(stdout),
        redirect_stderr(stderr),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("default", gs.FitWarning)
        with pytest.raises(SystemExit) as ending:
            main()
    plt.close("all")
    printed = stdout.buffer.getvalue().decode()
    return subprocess.CompletedProcess(command, ending.value.code or 0, printed, stderr.getvalue())


def gsmar_process(*arguments, folder):
    """In a process of its own, as a user runs it."""
    command = [sys.executable, "-m", "gsmar_pp", *arguments]
    return subprocess.run(command, capture_output=True, text=True, cwd=folder)
