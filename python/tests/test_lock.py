"""A lock within one program."""

import contextlib
import gc
import itertools
import os
import pickle
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import ctssnode
from ctssnode import Lock, Timeout
from scene import PATIENCE, await_waiters, next_is_told, rival


def in_thread(function):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(function).result()


def test_a_hold_keeps_out_the_command_and_flock(path):
    lock = Lock(path)
    with lock as hold:
        assert (hold.abandoned, hold.permits, lock.is_locked) == (False, [], True)
        assert rival(path) == "busy"
        assert subprocess.run(["ctssnode", "flock", "-n", path, "true"]).returncode == 1
    assert not lock.is_locked
    assert rival(path) == "free"


@pytest.mark.parametrize("ending, found", [
    (SystemExit(), "free"), (SystemExit(0), "free"), (SystemExit(1), "abandoned"),
    (SystemExit("failed"), "abandoned"), (KeyboardInterrupt(), "abandoned"),
    (ValueError(), "abandoned"),
])
def test_exceptions(path, ending, found):
    with pytest.raises(type(ending)), Lock(path):
        raise ending
    assert rival(path) == found


def test_the_notice_lasts_until_a_clean_release(path):
    lock = Lock(path)
    lock.acquire()
    lock.release(abandon=True)
    with Lock(path, shared=True) as reader:
        assert reader.abandoned
    assert ctssnode.status(path).abandoned
    with lock as first:
        with contextlib.suppress(ValueError), lock:
            raise ValueError("handled under the lock")
    with lock as second:
        assert (first.abandoned, second.abandoned) == (True, False)


def test_reentry(path):
    lock = Lock(path)
    with lock as outer:
        with lock.acquire(blocking=False) as inner:
            assert inner is outer
        lock.acquire()
        lock.release()
        assert not in_thread(lambda: lock.is_locked)
        in_thread(lock.release)
        assert rival(path) == "busy"
        lock.acquire()
        lock.release(force=True)
        assert rival(path) == "free"
        lock.release()
        lock.acquire()
    assert lock.is_locked, "the block's end released a later hold"
    lock.release()


def test_a_new_thread_does_not_inherit_an_ended_ones_hold(path):
    lock = Lock(path)
    hold = in_thread(lock.acquire)
    with hold, pytest.raises(Timeout):
        in_thread(lambda: lock.acquire(blocking=False))
    assert rival(path) == "free"


def test_a_block_may_end_in_another_thread(path):
    lock = Lock(path, limit=2)
    in_thread(lock.__enter__)
    lock.__exit__(None, None, None)
    assert rival(path) == "free"
    with in_thread(lock.__enter__), in_thread(lock.__enter__):
        with pytest.raises(RuntimeError, match="another thread"):
            lock.__exit__(None, None, None)
        assert len(ctssnode.status(path).holders) == 2


def test_timeouts(path):
    with Lock(path, timeout=1e-9):
        for attempt in (Lock(path, 0.01).acquire, lambda: Lock(path).acquire(0),
                        lambda: Lock(path).acquire(blocking=False)):
            with pytest.raises(TimeoutError) as caught:
                attempt()
            assert ctssnode.status(path).waiters == []
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (type(copy), copy.lock_file, str(copy)) == (Timeout, path, str(caught.value))


@pytest.mark.parametrize("forever", [-1, float("inf")])
def test_waiting_for_ever(path, forever):
    socket.setdefaulttimeout(0.001)
    try:
        with ThreadPoolExecutor(1) as pool, Lock(path):
            waiter = pool.submit(Lock(path, 0).acquire, forever)
            await_waiters(path, 1)
    finally:
        socket.setdefaulttimeout(None)
    with waiter.result():
        assert rival(path) == "busy"


def test_threads_on_one_object_have_permits_of_their_own(path):
    lock, in_use, pair = Lock(path, limit=2), {}, threading.Barrier(2, timeout=PATIENCE)

    @lock
    def work(number):
        with lock as hold:
            [permit] = hold.permits
            assert in_use.setdefault(permit, number) == number
            pair.wait()
            del in_use[permit]
            return permit

    with ThreadPoolExecutor(6) as pool:
        assert set(pool.map(work, range(60))) == {0, 1}


def test_threads_enter_in_order(path):
    lock, entered = Lock(path), []
    with ThreadPoolExecutor(6) as pool, lock:
        for number in range(6):
            pool.submit(lock(entered.append), number)
            await_waiters(path, number + 1)
    assert entered == list(range(6))


def test_a_removed_file_admits_no_second_holder(path):
    with ThreadPoolExecutor(1) as pool, Lock(path):
        os.remove(path)
        assert rival(path) == "busy"
        waiter = pool.submit(Lock(path).acquire)
        await_waiters(path, 1)
    with waiter.result():
        assert rival(path) == "busy"


def test_paths(path, monkeypatch):
    folder = os.path.dirname(path)
    monkeypatch.chdir(folder)
    locks = [Lock(name) for name in (b"\xff", b"\xfe", "-n \n\ufffd")]
    monkeypatch.chdir("/")
    with locks[0], locks[1], locks[2]:
        assert sorted(os.listdir(os.fsencode(folder))) == [b"-n \n\xef\xbf\xbd", b"\xfe", b"\xff"]
    with open(path, "w") as file, Lock(f"/dev/fd/{file.fileno()}"):
        assert rival(path) == "busy"


@pytest.mark.parametrize("options, error, message", [
    ({"limit": 0}, ValueError, "from 1 to 4096"),
    ({"limit": 1.5}, TypeError, "integer"),
    ({"weight": 0}, ValueError, "at least 1"),
    ({"weight": 2}, ValueError, "above the lock's limit"),
    ({"weight": 1, "shared": True}, ValueError, "give one"),
    ({"permits": "2,5"}, TypeError, "list"),
    ({"permits": ["2,5"]}, ValueError, "comma"),
    ({"permits": []}, ValueError, "permit"),
    ({"permits": [1, 2], "limit": 3}, ValueError, "limit"),
    ({"limit": 1 << 70}, ValueError, "limit cannot be this number"),
    ({"mode": 666}, ValueError, "mode"),
    ({"timeout": float("nan")}, ValueError, "not a number"),
])
def test_bad_arguments_create_nothing(path, options, error, message):
    with pytest.raises(error, match=message):
        Lock(path, **options).acquire()
    assert not os.path.exists(path)


def test_bad_files(path):
    with pytest.raises(FileNotFoundError, match="create the folder") as caught:
        Lock(path + "/lock").acquire()
    assert caught.value.filename == path + "/lock"
    with pytest.raises(FileNotFoundError):
        ctssnode.status(path)
    with open(path, "w") as file:
        file.write("data")
    with pytest.raises(ctssnode.WrongFileError, match="flock_only"):
        Lock(path).acquire()
    os.remove(path)
    with pytest.raises(ctssnode.DamagedError), Lock(path, limit=2):
        with pytest.raises(ctssnode.WrongFileError, match="limit"):
            Lock(path, limit=3).acquire()
        os.truncate(path, 0)
    assert rival(path) == "free"


def test_a_generator_is_not_decorated(path):
    with pytest.raises(TypeError, match="generator"):
        Lock(path)(lambda: (yield))


def test_a_copy_holds_nothing(path):
    lock = Lock(path, 0, limit=2)
    with lock as first, pickle.loads(pickle.dumps(lock)) as second:
        assert first.permits + second.permits == [0, 1]


def test_holds_leave_no_descriptors(path):
    def cycle():
        with contextlib.suppress(Timeout), Lock(path):
            Lock(path).acquire(0)

    cycle()
    before = len(os.listdir("/proc/self/fd"))
    for _ in range(20):
        cycle()
    assert len(os.listdir("/proc/self/fd")) <= before


@pytest.mark.filterwarnings("ignore:unclosed:ResourceWarning")  # the collector closes it
def test_an_interruption_at_any_call_leaves_nothing_held(path):
    """Python runs a signal's handler as a function begins, or after a call into C. No code
    can guard the very beginning of __exit__."""
    lock = Lock(path, PATIENCE)
    with lock:
        pass
    descriptors = len(os.listdir("/proc/self/fd"))
    for moment in itertools.count():
        calls, entered = itertools.count(), False

        def interrupt(frame, event, argument):
            ours = "/ctssnode/_" in frame.f_code.co_filename
            if ours and event in ("call", "c_return") and frame.f_code.co_name != "__exit__":
                if next(calls) == moment:
                    raise KeyboardInterrupt

        sys.setprofile(interrupt)
        try:
            with lock:
                entered = True
            break
        except KeyboardInterrupt:
            assert not lock.is_locked
            assert not next_is_told(path) or entered
        finally:
            sys.setprofile(None)
    gc.collect()
    assert moment > 50
    assert len(os.listdir("/proc/self/fd")) <= descriptors
