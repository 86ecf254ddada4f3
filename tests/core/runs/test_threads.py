"""Cancelling the jobs of a worker pool."""

import threading
from concurrent.futures import CancelledError

from queuescope.core.base.cancellation import checkpoint
from queuescope.core.runs.worker_pool import worker_pool


def test_leaving_a_pool_ends_a_running_job_at_its_next_checkpoint():
    started = threading.Event()

    def wait_for_a_compilation():
        started.set()
        for _ in range(3000):
            checkpoint()
            threading.Event().wait(0.01)

    with worker_pool(1) as pool:
        job = pool.executor.submit(wait_for_a_compilation)
        started.wait()
    assert isinstance(job.exception(), CancelledError)
