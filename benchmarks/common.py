"""What the benchmarks share: the reference cases, timing, cores and the R peers."""

import json
import multiprocessing
import os
import platform
import shutil
import subprocess
import sys
import time
import timeit
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

# Nothing here gains from BLAS threads, and they would blur what one core means.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import pandas as pd

import gsmar_pp as gs
from gsmar_pp.core._native import INSTRUCTION_SETS

HERE = Path(__file__).resolve().parent
SHARED = HERE.parents[1] / "shared"
HEADLINE = ["m10_gstmar", "tbff_gstmar", "gdpdef_gstmvar", "usamone_gmvar", "euromone_stmvar"]

warnings.simplefilter("ignore", gs.FitWarning)


def load_case(name: str) -> tuple[dict[str, Any], gs.GSMAR]:
    if not SHARED.is_dir():
        print("Skipped: the folder ../shared, with the reference cases, is absent.")
        sys.exit()
    case = json.loads((SHARED / "reference" / f"{name}.json").read_text())
    data = pd.read_csv(SHARED / "data" / f"{case['data']}.csv", index_col=0, parse_dates=True)
    spec = case["spec"] | {"constraints": gs.Constraints(**case["spec"]["constraints"])}
    case["loglik"] = case["loglik_conditional" if spec["conditional"] else "loglik_exact"]
    return case, gs.GSMAR(data[case["columns"]], **spec)


def median_seconds(work: Callable[[], object], repeats: int = 9) -> float:
    timer = timeit.Timer(work)
    calls, _ = timer.autorange()
    return float(np.median(timer.repeat(repeats, calls))) / calls


def alternating_seconds(*works: Callable[[], object], turns: int = 150) -> np.ndarray:
    """A row of timings for each, taken in short turns, since the speed of a shared host drifts."""
    timers = [timeit.Timer(work) for work in works]
    calls = [max(timer.autorange()[0] // 10, 1) for timer in timers]
    rows = [[t.timeit(n) / n for t, n in zip(timers, calls, strict=True)] for _ in range(turns)]
    return np.transpose(rows)


@contextmanager
def cores(count: int) -> Iterator[None]:
    """Confines this thread, and the threads and processes that it starts."""
    available = sorted(os.sched_getaffinity(0))
    os.sched_setaffinity(0, available[-count:])
    try:
        yield
    finally:
        os.sched_setaffinity(0, available)


def peak_megabytes() -> float:
    """Of this process alone: ru_maxrss would include what its parent held at the fork."""
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024


def in_fresh_process(measure: Callable[..., str], *arguments: object) -> None:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        print(pool.submit(measure, *arguments).result(), flush=True)


def seconds_on(count: int, work: Callable[[], object]) -> tuple[float, float]:
    """The time on so many cores, and how many of them were busy on average."""
    with cores(count):
        start, used = time.perf_counter(), time.process_time()
        work()
        seconds = time.perf_counter() - start
    return seconds, (time.process_time() - used) / seconds


def compare_cores(label: str, work: Callable[[], object]) -> None:
    """Alternates the two, since the speed of a shared host drifts."""
    pairs = int(np.clip(6 / seconds_on(1, work)[0], 7, 61))
    one, two = np.array(
        [[seconds_on(1, work), seconds_on(2, work)] for _ in range(pairs)]
    ).swapaxes(0, 1)
    low, middle, high = np.quantile(one[:, 0] / two[:, 0], [0.25, 0.5, 0.75])
    print(
        f"{label:20} {np.median(one[:, 0]):.2f} s: two cores are {middle:.2f} times one (quartiles "
        f"{low:.2f}, {high:.2f}), with {np.median(two[:, 1]):.2f} busy",
        flush=True,
    )


def run_peer(task: str, case: dict[str, Any], *more: object) -> list[float] | None:
    """What peers.R prints for a task, or None where R or the package is not installed."""
    if not shutil.which("Rscript"):
        return None
    spec = case["spec"]
    arguments = [task, SHARED / "data" / f"{case['data']}.csv", ",".join(case["columns"])]
    arguments += [spec["p"], spec["gaussian"], spec["student"], spec["conditional"]]
    arguments += [",".join(map(repr, case["params"])), *more]
    run = subprocess.run(
        ["Rscript", HERE / "peers.R", *map(str, arguments)], capture_output=True, text=True
    )
    if run.returncode == 3:
        return None
    if run.returncode:
        raise RuntimeError(run.stderr)
    return [float(number) for number in run.stdout.split("RESULT")[-1].split()]


def print_machine() -> None:
    info = Path("/proc/cpuinfo")
    names = (
        [line for line in info.read_text().splitlines() if "model name" in line]
        if info.exists()
        else []
    )
    processor = names[0].split(": ")[1] if names else platform.processor()
    print(f"{processor}, {INSTRUCTION_SETS[-1]}, Python {platform.python_version()}", flush=True)
