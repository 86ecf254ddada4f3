"""Threads get large stacks on a system whose default is small, as macOS's 512 kB is."""

import ctypes
import platform
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from PySide6.QtCore import QObject

from queuescope.core.runs.worker_pool import worker_pool
from queuescope.gui.background.worker import Job, Worker

pytestmark = pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="uses glibc's calls")
SMALL, ENOUGH = 512 * 1024, 8 * 2**20


def own_stack_size():
    """Return the size of the calling thread's stack, in bytes."""
    libc, attributes, size = ctypes.CDLL(None), ctypes.create_string_buffer(256), ctypes.c_size_t()
    libc.pthread_getattr_np(ctypes.c_ulong(threading.get_ident()), attributes)
    libc.pthread_attr_getstacksize(attributes, ctypes.byref(size))
    libc.pthread_attr_destroy(attributes)
    return size.value


@pytest.fixture(autouse=True)
def small_default_stack():
    libc = ctypes.CDLL(None)
    usual, small = ctypes.create_string_buffer(256), ctypes.create_string_buffer(256)
    libc.pthread_getattr_default_np(usual)
    libc.pthread_attr_init(small)
    libc.pthread_attr_setstacksize(small, ctypes.c_size_t(SMALL))
    libc.pthread_setattr_default_np(small)
    yield
    libc.pthread_setattr_default_np(usual)


def test_a_pool_has_large_stacks():
    with worker_pool(2) as pool:
        assert pool.executor.submit(own_stack_size).result() >= ENOUGH


def test_a_pool_leaves_the_default_stack_size_to_other_threads():
    with worker_pool(2) as pool:
        pool.executor.submit(own_stack_size).result()
    with ThreadPoolExecutor(1) as others:
        assert others.submit(own_stack_size).result() < ENOUGH


def test_a_worker_of_the_window_has_a_large_stack(qtbot):
    owner, sizes = QObject(), []
    worker = Worker("test", owner)
    worker.submit(Job(own_stack_size, sizes.append, sizes.append))
    try:
        qtbot.waitUntil(lambda: bool(sizes))
    finally:
        worker.stop()
    assert sizes[0] >= ENOUGH
