"""Measures one lock from Python, for bench/python.go.

    worker.py LOCK PATH PROCESSES SECONDS SECTION

Each process asks again as soon as it has released, and sleeps for SECTION seconds inside.
For every entry it prints when it asked and when it entered, in nanoseconds.
"""

from __future__ import annotations

import multiprocessing
import sys
import time
from multiprocessing.synchronize import Barrier
from typing import ContextManager

import filelock

import ctssnode


def lock_named(name: str, path: str) -> ContextManager[object]:
    if name == "filelock":
        return filelock.FileLock(path)
    return ctssnode.Lock(path, flock_only=name == "flock_only")


def work(lock: ContextManager[object], start: Barrier, seconds: float, section: float) -> None:
    with lock:  # which starts the helper
        pass
    start.wait()
    entries, end = [], time.monotonic_ns() + int(seconds * 1e9)
    while (asked := time.monotonic_ns()) < end:
        with lock:
            entries.append((asked, time.monotonic_ns()))
            if section:
                time.sleep(section)
    start.wait()
    with lock:
        sys.stdout.write("".join(f"{asked} {entered}\n" for asked, entered in entries))
        sys.stdout.flush()


def main(name: str, path: str, processes: str, seconds: str, section: str) -> None:
    context = multiprocessing.get_context("fork")
    arguments = (lock_named(name, path), context.Barrier(int(processes)),
                 float(seconds), float(section))
    workers = [context.Process(target=work, args=arguments) for _ in range(int(processes))]
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join()
    sys.exit(any(worker.exitcode for worker in workers))


if __name__ == "__main__":
    main(*sys.argv[1:])
