"""The hold that never writes to its file."""

import asyncio
import os
import pathlib
from concurrent.futures import ThreadPoolExecutor

import pytest

import ctssnode
from ctssnode import Lock, Timeout
from scene import await_waiters, helpers, kill_helper


def test_it_and_filelock_exclude_each_other(path):
    filelock = pytest.importorskip("filelock")
    with Lock(path, flock_only=True) as hold:
        for _ in range(2):  # each attempt empties the file
            with pytest.raises(filelock.Timeout):
                filelock.FileLock(path).acquire(0)
        assert (hold.abandoned, hold.permits) == (False, [])
    with ThreadPoolExecutor(1) as pool, filelock.FileLock(path, 0):
        waiter = pool.submit(Lock(path, flock_only=True).acquire)
        await_waiters(path, 1)
    with waiter.result():
        assert os.path.getsize(path) == 0
    with Lock(path, 0):
        assert os.path.getsize(path) > 0


def test_tasks_enter_in_order(path):
    lock, entered = Lock(path, flock_only=True), []

    async def work(number):
        async with lock:
            await asyncio.sleep(0.001)
            entered.append(number)

    async def main():
        await asyncio.gather(*map(work, range(8)))

    asyncio.run(main())
    assert entered == list(range(8))


@pytest.mark.parametrize("folder", [False, True])
def test_a_killed_helper_frees_nothing(path, folder):
    if folder:
        os.mkdir(path)
    else:
        pathlib.Path(path).write_text("data")
    with Lock(path, flock_only=not folder):
        assert [holder.pid for holder in ctssnode.status(path).holders] == helpers(os.getpid())
        kill_helper(os.getpid())
        with pytest.raises(Timeout):
            Lock(path, 0, flock_only=True).acquire()
    with Lock(path, 0, flock_only=True):
        assert folder or pathlib.Path(path).read_text() == "data"


def test_it_has_no_permits(path):
    with pytest.raises(ValueError, match="one permit"):
        Lock(path, limit=2, flock_only=True).acquire()
