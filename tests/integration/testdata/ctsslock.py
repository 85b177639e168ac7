"""A ctssnode lock for Python. Copy this file beside your program:

    with Lock("gpu.lock", timeout=5, limit=4) as held:
        if held.abandoned:
            repair()
        train(gpu=held.permits[0])

This process's own descriptor holds the lock, so no helper stays. An exception
that leaves the block abandons the lock, as a kill does: the next holder is
told.
"""

from __future__ import annotations

import json
import os
import subprocess
from dataclasses import dataclass
from types import TracebackType

BUSY = 1  # the exit status after a timeout


@dataclass(frozen=True)
class Held:
    abandoned: bool  # an exclusive holder died, so its work may be half done
    permits: list[int]  # with a limit, numbers that no other holder has


class Lock:
    """One request at a time. Each thread needs a Lock of its own."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        timeout: float | None = None,
        shared: bool = False,
        limit: int | None = None,
    ) -> None:
        self.path = os.fspath(path)
        self.options = ["--json"]
        if timeout is not None:
            self.options.append(f"--timeout={timeout:f}")
        if shared:
            self.options.append("--shared")
        if limit is not None:
            self.options.append(f"--limit={limit}")
        self.fd: int | None = None

    def __enter__(self) -> Held:
        """Waits for the lock, or raises TimeoutError."""
        if self.fd is not None:
            raise RuntimeError(f"this Lock already holds {self.path}")
        while True:
            fd = os.open(self.path, os.O_RDWR | os.O_CREAT, 0o600)
            try:
                answer = json.loads(
                    _run("lock", fd, *self.options, "--", self.path))
                self.fd = fd
                return Held(answer["abandoned"], answer.get("permits", []))
            except RuntimeError:
                if _is_named(fd, self.path):
                    raise
                # The file was removed meanwhile: queue on its successor.
            finally:
                if self.fd != fd:
                    os.close(fd)

    def __exit__(
        self,
        kind: type[BaseException] | None,
        exception: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        fd, self.fd = self.fd, None
        assert fd is not None
        try:
            _run("unlock", fd, *(["--abandon"] if exception else []))
        finally:
            os.close(fd)


def _run(command: str, fd: int, *args: str) -> str:
    done = subprocess.run(
        ["ctssnode", command, f"--fd={fd}", *args],
        pass_fds=[fd],
        capture_output=True,
        encoding="utf-8",
    )
    if command == "lock" and done.returncode == BUSY:
        raise TimeoutError("the lock is busy")
    if done.returncode != 0:
        raise RuntimeError(done.stderr.strip() or f"status {done.returncode}")
    return done.stdout


def _is_named(fd: int, path: str) -> bool:
    try:
        return os.path.samestat(os.fstat(fd), os.stat(path))
    except FileNotFoundError:
        return False
