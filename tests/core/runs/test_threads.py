import threading
from concurrent.futures import CancelledError

from queuescope.core.model.interrupting import checkpoint
from queuescope.core.runs.scheduling import hired


def test_leaving_a_pool_ends_a_running_job_at_its_next_checkpoint():
    started = threading.Event()

    def wait_for_a_compilation():
        started.set()
        for _ in range(3000):
            checkpoint()
            threading.Event().wait(0.01)

    with hired(1) as crew:
        job = crew.executor.submit(wait_for_a_compilation)
        started.wait()
    assert isinstance(job.exception(), CancelledError)
