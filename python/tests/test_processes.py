"""Forks, signals, other users, and the life of the helper."""

import os
import re
import signal
import subprocess
import sys

import pytest

import ctssnode
from ctssnode import Lock
from scene import (
    PATIENCE, await_waiters, eventually, helpers, kill_helper, next_is_told, rival, running, stop,
)

HOLDER = """
    with ctssnode.Lock(path):
        print("entered")
        exec(input())
"""

# C code forks like this, without Python's hooks.
FORKS = ["os.fork()", "__import__('ctypes').PyDLL(None).fork()"]

as_root = pytest.mark.skipif(os.geteuid() != 0, reason="it needs root")


@pytest.mark.parametrize("fork", FORKS)
def test_a_forked_child_neither_holds_nor_releases(path, start, fork):
    program = start(f"""
        lock = ctssnode.Lock(path)
        with lock:
            if {fork} == 0:
                print(lock.is_locked)
                lock.release()
                sys.exit()
            os.wait()
            if {fork} == 0:
                with lock as hold:
                    print("child", hold.abandoned)
                sys.exit()
            input()
        os.wait()
    """)
    assert program.line() == "False"
    await_waiters(path, 1)
    assert [holder.pid for holder in ctssnode.status(path).holders] == [program.pid]
    program.tell()
    assert program.finish() == "child False"
    assert rival(path) == "free"


@pytest.mark.parametrize("fork, helper_too", [(FORKS[0], True), (FORKS[1], False)])
def test_a_forked_child_does_not_keep_a_dead_parents_hold(path, start, fork, helper_too):
    program = start(HOLDER)
    program.line()
    program.tell(f"{fork} or print('forked'); sys.stdin.read(); os._exit(0)")
    assert program.line() == "forked"
    if helper_too:
        kill_helper(program.pid)
    program.kill()
    assert next_is_told(path)


@pytest.mark.parametrize("method", ["fork", "forkserver", "spawn"])
def test_multiprocessing(start, method):
    program = start(f"""
        import multiprocessing

        def count(lock, register):
            for _ in range(20):
                with lock as hold:
                    assert not hold.abandoned
                    register.set(b"%d" % (int(register.get() or 0) + 1))

        if __name__ == "__main__":
            shared = ctssnode.Lock(path), ctssnode.Register(path + ".count")
            context = multiprocessing.get_context({method!r})
            workers = [context.Process(target=count, args=shared) for _ in range(2)]
            with shared[0]:
                for worker in workers:
                    worker.start()
            count(*shared)
            for worker in workers:
                worker.join()
            print(shared[1].get())
    """)
    assert program.finish() == "b'60'"


@pytest.mark.parametrize("ending, told", [
    ("pass", False), ("sys.exit(0)", False), ("os._exit(0)", True),
    ("os.kill(os.getpid(), 9)", True), ("os.execlp('cat', 'cat')", True),
])
def test_nothing_stays_of_a_program(path, start, ending, told):
    program = start(HOLDER)
    program.line()
    [helper] = helpers(program.pid)
    program.tell(ending)
    assert next_is_told(path) == told
    eventually(lambda: not running(helper))
    assert program.finish() == ""


def test_a_frozen_helper_ends_with_its_program(path, start):
    program = start(HOLDER)
    program.line()
    [helper] = helpers(program.pid)
    stop(helper)
    program.kill()
    assert next_is_told(path)
    eventually(lambda: not running(helper))


def test_a_hold_lasts_through_the_exit_handlers(path, start):
    program = start("""
        import atexit
        lock = ctssnode.Lock(path)
        lock.acquire()
        atexit._run_exitfuncs()
        print("exiting")
        input()
        lock.release()
    """)
    assert program.line() == "exiting"
    assert rival(path) == "busy"
    program.tell()
    program.finish()
    assert rival(path) == "free"


@pytest.mark.parametrize("granted", [False, True])
def test_a_killed_waiter_abandons_nothing(path, start, granted):
    with Lock(path):
        program = start(HOLDER)
        await_waiters(path, 1)
        assert ctssnode.status(path).waiters[0].pid == program.pid
        if granted:
            stop(program.pid)
        else:
            program.kill()
            await_waiters(path, 0)
    if granted:
        eventually(lambda: ctssnode.status(path).holders)
        program.kill()
    assert not next_is_told(path)


def test_ctrl_c(path, start):
    with Lock(path):
        program = start("""
            import signal
            signal.signal(signal.SIGINT, signal.default_int_handler)
            try:
                ctssnode.Lock(path).acquire()
            except KeyboardInterrupt:
                print(ctssnode.status(path).waiters)
            with ctssnode.Lock(path):
                signal.signal(signal.SIGINT, lambda *_: None)
                print("entered")
                input()
        """)
        await_waiters(path, 1)
        os.killpg(program.pid, signal.SIGINT)
        assert program.line() == "[]"
    assert program.line() == "entered"
    [helper] = helpers(program.pid)
    os.killpg(program.pid, signal.SIGINT)
    os.kill(helper, signal.SIGTERM)  # as when a whole service is stopped
    assert rival(path) == "busy"
    assert helpers(program.pid) == [helper]
    program.tell()
    assert (program.finish(), rival(path)) == ("", "free")


def test_signals_at_random_moments_hold_up_no_other_thread(path, start):
    program = start("""
        import random, signal, threading, warnings
        warnings.simplefilter("ignore", ResourceWarning)  # the collector closes a lost socket
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        lock, chance = ctssnode.Lock(path), random.Random(1)
        ctssnode.Register(path + ".warm-up").get()
        for _ in range(500):
            try:
                signal.setitimer(signal.ITIMER_REAL, chance.uniform(1e-5, 1e-3))
                while True:
                    with lock:
                        pass
            except KeyboardInterrupt:
                lock.release()
        other = threading.Thread(target=lock(print), args=["entered"])
        other.start()
        other.join()
    """)
    assert program.finish() == "entered"


@pytest.mark.parametrize("abandon", [False, True])
def test_a_killed_helper_frees_nothing(path, abandon):
    lock = Lock(path, permits=[4])
    lock.acquire()
    kill_helper(os.getpid())
    assert rival(path) == "busy"
    assert [(h.pid, h.permits) for h in ctssnode.status(path).holders] == [(os.getpid(), [4])]
    lock.release(abandon=abandon)
    assert rival(path) == ("abandoned" if abandon else "free")


def test_a_killed_helper_does_not_free_the_name(path):
    with Lock(path):
        kill_helper(os.getpid())
        os.remove(path)
        assert rival(path) == "busy"
    assert rival(path) == "free"


@as_root
def test_two_users_and_a_drop_of_rights(path, start):
    os.chmod(os.path.dirname(path), 0o1777)
    with Lock(path, mode=0o666):
        program = start("""
            with ctssnode.Lock(path + ".private"):
                os.setgid(65534)
                os.setuid(65534)
                try:
                    ctssnode.Lock(path + ".private").acquire()
                except PermissionError:
                    print("refused")
            with ctssnode.Lock(path) as hold:
                print(hold.abandoned)
        """)
        assert program.line() == "refused"
        await_waiters(path, 1)
    assert program.finish() == "False"
    assert rival(path + ".private") == "free"


def test_a_program_without_standard_streams(path, start):
    program = start("""
        commands, output = os.dup(0), os.dup(1)
        os.closerange(0, 3)
        with ctssnode.Lock(path):
            for stream in range(3):
                os.dup2(output, stream)
            print("redirected")
            os.read(commands, 1)
    """)
    assert program.line() == "redirected"
    assert rival(path) == "busy"
    assert (program.finish(), rival(path)) == ("", "free")


def test_a_finalizer_at_exit_can_lock(path, start):
    program = start("""
        class Cache:
            def __del__(self, lock=ctssnode.Lock(path)):
                with lock:
                    print("saved")

        with ctssnode.Lock(path):
            cache = Cache()
    """)
    assert program.line() == "saved"


@pytest.mark.parametrize("wait", ["lock.acquire()", "asyncio.run(lock.__aenter__())"])
def test_a_wait_for_the_programs_own_wrapper_is_warned_of(path, wait):
    code = f"import asyncio, ctssnode; lock = ctssnode.Lock({path!r}, {PATIENCE}); {wait}"
    done = subprocess.run(["ctssnode", "lock", path, sys.executable, "-W", "error", "-c", code],
                          stderr=subprocess.PIPE, text=True)
    assert re.search("RuntimeWarning: .* not recursive", done.stderr)


def test_running_out_of_descriptors_holds_nothing(path, start):
    program = start("""
        import resource
        lock = ctssnode.Lock(path)
        with lock:
            pass
        resource.setrlimit(resource.RLIMIT_NOFILE, (os.dup(0), 100))
        try:
            lock.acquire()
        except OSError as error:
            print(error.strerror)
        input()
    """)
    assert "ulimit" in program.line()
    assert rival(path) == "free"


@pytest.mark.parametrize("script, message", [
    (None, "not on PATH"), ("echo unknown option >&2; exit 64", "no older .* unknown option"),
    ("kill -9 $$", "keeps ending"),
])
def test_an_unfit_program(path, start, script, message):
    folder = os.path.dirname(path)
    if script:
        with open(folder + "/ctssnode", "w") as file:
            file.write(f"#!/bin/sh\n{script}\n")
        os.chmod(file.name, 0o755)
    program = start(f"""
        import re
        os.environ["PATH"] = {folder!r}
        try:
            ctssnode.Lock(path).acquire()
        except ctssnode.HelperError as error:
            print(bool(re.search({message!r}, str(error))) or error)
    """)
    assert program.finish() == "True"
