"""What the tests use to set a scene and to look at it."""

import contextlib
import os
import pathlib
import select
import signal
import subprocess
import sys
import textwrap
import time

import ctssnode

ROOT = pathlib.Path(__file__).resolve().parents[2]
PATIENCE = 60  # seconds, which only a failing test reaches
LONG = os.environ.get("CTSS_LONG") == "1"


class Program:
    def __init__(self, code, path, **options):
        script = f"{path}-{time.monotonic_ns()}.py"  # multiprocessing needs a file
        with open(script, "w") as file:
            file.write(f"import os, sys, ctssnode\npath = {path!r}\n{textwrap.dedent(code)}")
        self.process = subprocess.Popen(
            [sys.executable, "-u", "-W", "error", script], bufsize=0, start_new_session=True,
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, **options)
        self.pid = self.process.pid

    def line(self):
        assert select.select([self.process.stdout], [], [], PATIENCE)[0], "it printed nothing"
        return self.process.stdout.readline().decode().strip()

    def tell(self, line=""):
        self.process.stdin.write(line.encode() + b"\n")

    def finish(self):
        """Returns the rest of the output."""
        return self.process.communicate(timeout=PATIENCE)[0].decode().strip()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def close(self):
        if self.process.returncode is None:
            os.killpg(self.pid, signal.SIGKILL)
        self.process.wait()
        self.process.stdin.close()
        self.process.stdout.close()


def eventually(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.002)


def rival(path):
    """Returns what the command finds: "busy", "free" or "abandoned"."""
    script = '[ "$CTSS_ABANDONED" ] && echo abandoned || echo free'
    done = subprocess.run(["ctssnode", "lock", "-nx", "-E0", path, "sh", "-c", script],
                          stdout=subprocess.PIPE, text=True, check=True)
    return done.stdout.strip() or "busy"


def next_is_told(path):
    with ctssnode.Lock(path, PATIENCE, exclusive=True) as hold:
        return hold.abandoned


def await_waiters(path, count):
    eventually(lambda: len(ctssnode.status(path).waiters) == count)


def _state_and_parent(pid):
    try:
        fields = pathlib.Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()
        return fields[0].decode(), int(fields[1])
    except (OSError, IndexError):
        return "Z", 0


def running(pid):
    return _state_and_parent(pid)[0] not in "ZX"


def stop(pid):
    os.kill(pid, signal.SIGSTOP)
    threads = [f"{pid}/task/{thread}" for thread in os.listdir(f"/proc/{pid}/task")]
    eventually(lambda: all(_state_and_parent(thread)[0] in "TZ" for thread in threads))


def helpers(parent):
    """Returns the running helpers that are children of a process."""
    found = []
    for pid in filter(str.isdigit, os.listdir("/proc")):
        if _state_and_parent(pid)[1] == parent:
            with contextlib.suppress(OSError):
                if pathlib.Path(f"/proc/{pid}/cmdline").read_bytes().endswith(b"node\0--json\0"):
                    found.append(int(pid))
    return found


def kill_helper(parent):
    [helper] = helpers(parent)
    os.kill(helper, signal.SIGKILL)
    eventually(lambda: not running(helper))
