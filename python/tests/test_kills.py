"""kill -9 of programs and of their helpers, at random moments."""

import contextlib
import os
import random
import signal
import time

import pytest

import ctssnode
from scene import LONG, eventually, helpers, rival, running

# Each line is one write to a file that is open for appending, so the file has the order.
WORKER = """
    import select, time
    log = os.open(path + ".log", os.O_WRONLY | os.O_APPEND | os.O_CREAT)
    lock, pid = ctssnode.Lock(path), os.getpid()
    with ctssnode.Lock(path + ".warm-up", shared=True):
        print("ready")
    while not select.select([0], [], [], 0)[0]:
        with {guard} as hold:
            os.write(log, b"%d enters %d\\n" % (pid, hold.abandoned))
            time.sleep(0.001)
            os.write(log, b"%d leaves 0\\n" % pid)
"""


def faults(log):
    """A worker that never logs again was killed. Anything else must be in turn."""
    events = [line.split() for line in log.splitlines()]
    last_line = {pid: number for number, (pid, _, _) in enumerate(events)}
    inside, found = None, []
    for number, (pid, event, told) in enumerate(events):
        if event == "enters" and inside is not None:
            if last_line[inside] > number:
                found.append(f"line {number}: a second holder")
            elif told == "0":
                found.append(f"line {number}: a lost notice")
        inside = pid if event == "enters" else None
    return found


def test_the_checker_finds_faults():
    assert faults("1 enters 0\n2 enters 1\n2 leaves 0\n") == []
    assert faults("1 enters 0\n2 enters 1\n1 leaves 0\n") == ["line 1: a second holder"]
    assert faults("1 enters 0\n2 enters 0\n") == ["line 1: a lost notice"]


def read_log(path):
    with open(path + ".log") as log:
        return log.read().rpartition("\n")[0]


def ready(worker):
    assert worker.line() == "ready"
    return worker


def test_workers_with_locks_of_their_own_are_caught(path, start):
    for _ in range(2):
        ready(start(WORKER.format(guard="ctssnode.Lock(path + str(pid))")))
    eventually(lambda: any("second holder" in fault for fault in faults(read_log(path))))


def kill_helpers(program):
    found = helpers(program.pid)
    for helper in found:
        with contextlib.suppress(ProcessLookupError):
            os.kill(helper, signal.SIGKILL)
    return found


@pytest.mark.parametrize("seed", range(3 if LONG else 1))
def test_the_lock(path, start, seed):
    chance, code, seen = random.Random(seed), WORKER.format(guard="lock"), []
    workers = [ready(start(code)) for _ in range(3)]
    for _ in range(400 if LONG else 30):
        time.sleep(chance.random() * 0.02)
        victim, fate = chance.randrange(3), chance.random()
        if fate > 0.1:
            seen += kill_helpers(workers[victim])
        if fate < 0.2:
            seen += helpers(workers[victim].pid)
            assert workers[victim].process.poll() is None, workers[victim].finish()
            workers[victim].kill()
            workers[victim].close()
            workers[victim] = ready(start(code))
    length = len(read_log(path))
    eventually(lambda: all(f"{w.pid} leaves" in read_log(path)[length:] for w in workers))
    for worker in workers:
        seen += helpers(worker.pid)
        worker.kill()
    eventually(lambda: not any(map(running, seen)))
    assert faults(read_log(path)) == []
    assert rival(path) != "busy"


def test_no_addition_is_lost_or_made_twice(path, start):
    program = start("""
        import select
        register, done, unknown = ctssnode.Register(path), 0, 0
        print("ready")
        while not select.select([0], [], [], 0)[0]:
            try:
                register.add() if done % 2 else register.update(lambda v: b"%d" % (int(v or 0) + 1))
                done += 1
            except ctssnode.OutcomeUnknownError:
                unknown += 1
        print(done, unknown)
    """)
    ready(program)
    chance = random.Random(1)
    for _ in range(300 if LONG else 15):
        eventually(lambda: helpers(program.pid))
        time.sleep(chance.random() * 0.02)
        kill_helpers(program)
    done, unknown = map(int, program.finish().split())
    assert done <= ctssnode.Register(path).add(0) <= done + unknown
