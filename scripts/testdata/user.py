"""A user's program, for scripts/check-install."""

import subprocess
import sys

import ctssnode

HOLDER = """
import ctssnode
with ctssnode.Lock("job.lock", permits=[5]):
    print(flush=True)
    input()
"""

lock = ctssnode.Lock("job.lock", permits=[5], timeout=60)
with subprocess.Popen(
        [sys.executable, "-c", HOLDER], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
    assert holder.stdout and holder.stdout.readline()
    try:
        lock.acquire(blocking=False)
    except ctssnode.Timeout:
        pass
    print(f"rival entered: {lock.is_locked}; ", end="")
    holder.kill()
with lock as hold:
    print(f"told: {hold.abandoned}; permits: {hold.permits}; ", end="")
ctssnode.Register("register").set(b"hello")
print(f"register: {ctssnode.Register('register').get()!r}")
