"""Permits, which belong to the file and can change while it is in use."""

import os
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

import ctssnode
from ctssnode import Lock, Timeout
from scene import PATIENCE, await_waiters, kill_helper, rival


def permits(path, *change):
    return subprocess.check_output(["ctssnode", "permits", path, *change], text=True).strip()


def test_permits_weights_and_sharing(path):
    names = [2, "5", "gpu-b"]
    with Lock(path, permits=names, weight=2) as two, Lock(path, permits=names) as one:
        assert two.permits + one.permits == names
        holders = ctssnode.status(path).holders
        assert [(h.pid, h.weight, h.permits) for h in holders] == [
            (os.getpid(), 2, [2, 5]), (os.getpid(), 1, ["gpu-b"])]
        with pytest.raises(Timeout):
            Lock(path, 0, shared=True).acquire()
    with Lock(path, shared=True) as reader, Lock(path, 0, shared=True), Lock(path, 0, weight=2):
        assert reader.permits == []
    with Lock(path, exclusive=True) as everything:
        assert len(everything.permits) == 3


def test_the_file_keeps_the_names(path):
    with Lock(path, permits=[7, "cuda:0", "007", 7]):
        pass
    assert permits(path) == "7,cuda:0,007,7"
    assert ctssnode.status(path).permits == [7, "cuda:0", "007", 7]
    with Lock(path, weight=3) as three, Lock(path) as one:
        assert sorted(three.permits + one.permits, key=str) == ["007", 7, 7, "cuda:0"]


@pytest.mark.parametrize("created, added", [([2, "a"], 9), (["2", "a"], "9")])
def test_a_waiter_gets_a_permit_that_is_added(path, created, added):
    lock = Lock(path, PATIENCE, permits=created)
    with ThreadPoolExecutor(1) as pool, lock as first, Lock(path) as second:
        assert first.permits + second.permits == created
        waiter = pool.submit(lock.acquire)
        await_waiters(path, 1)
        permits(path, "a,9")
        with waiter.result() as third:
            assert third.permits == [added]
            found = ctssnode.status(path)
            assert (found.limit, found.permits) == (2, ["a", 9])
            assert [holder.permits for holder in found.holders] == [[2], ["a"], [9]]
    with lock as hold:
        assert hold.permits == ["a"]
    with pytest.raises(ctssnode.WrongFileError, match="permits"):
        Lock(path, permits=[3, 4]).acquire()


def test_a_new_limit_is_followed(path):
    with Lock(path, limit=2):
        permits(path, "--limit", "3")
        with Lock(path, 0, limit=2, weight=2) as hold:
            assert hold.permits == [1, 2]
    found = ctssnode.status(path)
    assert (found.limit, found.permits) == (3, [])


def test_a_pause_outlasts_a_killed_helper(path):
    with Lock(path, permits=[2, 5]):
        assert not ctssnode.status(path).paused
        permits(path, "5", "--pause")
        kill_helper(os.getpid())
    found = ctssnode.status(path)
    assert (found.paused, found.holders) == (True, [])
    with pytest.raises(Timeout):
        Lock(path, 0).acquire()
    with ThreadPoolExecutor(1) as pool:
        waiter = pool.submit(Lock(path, PATIENCE).acquire)
        await_waiters(path, 1)
        permits(path, "--resume")
    with waiter.result() as hold:
        assert hold.permits == [5]
    assert rival(path) == "free"
