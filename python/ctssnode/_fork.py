"""Keeps a fork, and other threads, out of the package's bookkeeping.

There, descriptors exist that no channel lists yet, and that a forked child could
therefore not close.
"""

from __future__ import annotations

import os
import threading
from typing import Callable, TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., object])

_mutex = threading.RLock()  # a signal's handler may run inside, and use the package
_acquire, _release = type(_mutex).acquire, type(_mutex).release

os.register_at_fork(
    before=_mutex.acquire, after_in_parent=_mutex.release, after_in_child=_mutex.release)


def no_fork(function: _Function) -> _Function:
    """Makes each call hold the mutex.

    "with _mutex" would be wrong: in Python 3.9 and 3.14 a signal's handler can raise after
    the mutex is taken and before the block begins, and all other threads would hang. No
    handler runs while C code drains an iterator, and a drained one does nothing.
    """

    def guarded(*args: object) -> object:
        taken: list[threading.RLock] = []
        releasing = map(_release, taken)
        try:
            try:
                taken += filter(_acquire, [_mutex])
                return function(*args)
            finally:
                list(releasing)
        finally:
            list(releasing)

    return cast(_Function, guarded)
