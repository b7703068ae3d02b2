"""The order in which a pipeline merges its results."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from gsmar_pp._util.pipeline import Pipeline
from gsmar_pp._util.workers import Workers


@pytest.fixture(params=["threads", "executor"])
def workers(request):
    with ThreadPoolExecutor(2) as executor:
        yield Workers(2, executor if request.param == "executor" else None)


def pipeline_whose_first_task_waits(release, finished, merged):
    def work(shared, number):
        if number == 0:
            release.wait(30)
        finished.append(number)
        return number

    tasks = iter([(0,), (1,), (2,)])
    return Pipeline(work, None, lambda: next(tasks, None), merged.append, ahead=3)


def test_results_are_merged_in_the_order_of_their_tasks(workers):
    release, finished, merged = threading.Event(), [], []

    def report():
        if len(finished) == 2:
            release.set()

    assert pipeline_whose_first_task_waits(release, finished, merged).run(
        workers, report, release.set
    )
    assert (finished, merged) == ([1, 2, 0], [0, 1, 2])


def test_ctrl_c_keeps_the_results_that_were_waiting(workers):
    release, finished, merged = threading.Event(), [], []
    reports_since = []

    def report():
        if len(finished) == 2:
            reports_since.append(1)
        if len(reports_since) > 3:  # enough for both to have been collected
            raise KeyboardInterrupt

    pipeline = pipeline_whose_first_task_waits(release, finished, merged)
    assert not pipeline.run(workers, report, release.set)
    assert merged[-2:] == [1, 2]
