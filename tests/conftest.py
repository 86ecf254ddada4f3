"""Settings for the whole suite."""

import gc
import os

from hypothesis import settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
# The tests run in one process for each core, so threads in linear algebra would only compete.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=100
)
settings.load_profile("seeded")


def pytest_sessionstart():
    """Share the cores among the test processes, since more threads than cores only compete."""
    from queuescope.core.runs import worker_pool

    processes = int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 1))
    cores = max(worker_pool._core_count() // processes, 1)
    worker_pool._core_count = lambda: cores


def pytest_collection_finish():
    """Keep the garbage collector from scanning the imported libraries again and again."""
    gc.collect()
    gc.freeze()
