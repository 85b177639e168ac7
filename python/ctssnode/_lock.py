"""Lock and Hold: who in this process has which hold, and how often."""

from __future__ import annotations

import functools
import inspect
import operator
import sys
import threading
from types import TracebackType
from typing import Awaitable, Callable, Iterable, TypeVar, cast

from ._claim import Claim, Terms
from ._messages import Answer, AnyPath, Field, Permit, absolute, path_field, seconds

_Function = TypeVar("_Function", bound=Callable[..., object])


class _Thread(threading.local):
    def __init__(self) -> None:
        self.token = object()  # a later thread may get the same ident


_thread = _Thread()


def _caller() -> object:
    """Returns what stands for the running task, or else the thread."""
    asyncio = sys.modules.get("asyncio")  # whose import may be under way
    task: object = None
    if asyncio and hasattr(asyncio, "current_task") and asyncio._get_running_loop():
        task = asyncio.current_task()
    return _thread.token if task is None else task


def _is_failure(exception: BaseException | None) -> bool:
    if isinstance(exception, SystemExit):
        return exception.code is not None and exception.code != 0
    return exception is not None


def _permit(name: Permit) -> Permit:
    return name if isinstance(name, str) else int(operator.index(name))


class Hold:
    """One thread's or task's time in a lock. As a context manager it releases once."""

    abandoned: bool
    """An exclusive holder died or failed, so what the lock guards may be half changed."""
    permits: list[Permit]
    """The permits that this hold has. A shared hold, or one of a plain mutex, has none."""

    def __init__(
        self, claim: Claim, abandoned: bool, owner: object, holds: dict[object, Hold]
    ) -> None:
        self.abandoned = abandoned
        self.permits = []
        self._claim, self._owner, self._holds = claim, owner, holds
        self._entries = 0
        self._abandon = False

    def __repr__(self) -> str:
        return f"Hold(abandoned={self.abandoned}, permits={self.permits})"

    def __enter__(self) -> Hold:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        exception: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self._leave(_is_failure(exception))

    def _leave(self, failed: bool) -> None:
        self._entries -= 1
        try:
            self._settle(failed)
        except BaseException:
            self._settle(failed)  # in case a signal's handler cut it short
            raise

    def _settle(self, failed: bool) -> None:
        """Releases if no entry is left. So an exception counts only at the outermost."""
        if self._entries <= 0:
            self._claim.release(failed or self._abandon)
            if self._holds.get(self._owner) is self:
                del self._holds[self._owner]


class _Block:
    """A with block that has begun."""

    def __init__(self, hold: Hold) -> None:
        self.hold = hold
        self.counted = True  # among the hold's entries


class Lock:
    """A first-come-first-served lock on a file, which is created if need be.

    Use it in "with", in "async with" or as a decorator. Each thread and each task waits
    for a hold of its own, and may enter again while it has one. An exception that leaves
    the block abandons the lock, as a kill does, except for sys.exit(0).

    timeout: seconds after which to raise Timeout; None or a negative number for never.
    limit: how many permits the lock has, numbered from 0. A new file has one.
    permits: their names instead, as numbers or words. A new file keeps them.
    weight: how many of them to take, by default one.
    shared: share one permit with the other shared holders.
    exclusive: take all permits.
    mode: the permissions of a new file, by default 0o600, whatever the umask.
    flock_only: never write to the file, which filelock can then use too. Such a lock has
        no permits, and never reports that it was abandoned.
    any_filesystem: accept a network or FUSE file system, at your own risk.
    """

    def __init__(
        self,
        path: AnyPath,
        timeout: float | None = None,
        *,
        limit: int | None = None,
        permits: Iterable[Permit] | None = None,
        weight: int | None = None,
        shared: bool = False,
        exclusive: bool = False,
        mode: int | None = None,
        flock_only: bool = False,
        any_filesystem: bool = False,
    ) -> None:
        if isinstance(permits, (str, bytes)):
            raise TypeError(f"permits must be a list such as [2, 5, 7], not {permits!r}")
        self._path = absolute(path)
        self.timeout = timeout
        numbers = {"limit": limit, "weight": weight, "mode": mode}
        choices = {"shared": shared, "exclusive": exclusive, "flock_only": flock_only,
                   "any_filesystem": any_filesystem}
        fields: dict[str, Field] = {
            "path_base64": path_field(self._path),
            **{name: operator.index(n) for name, n in numbers.items() if n is not None},
            **{name: True for name, chosen in choices.items() if chosen},
        }
        names = [] if permits is None else [_permit(name) for name in permits]
        self._as_given = {str(name): name for name in names}  # the helper answers 2 for "2"
        self._all_text = {type(name) for name in names} == {str}  # so are any added later
        if permits is not None:
            fields["permits"] = [str(name) for name in names]
        self._terms = Terms(self._path, fields)
        self._holds: dict[object, Hold] = {}
        self._blocks: list[_Block] = []

    def __getstate__(self) -> dict[str, object]:
        """A copy, as for another process, holds nothing."""
        return {**self.__dict__, "_holds": {}, "_blocks": []}

    def __repr__(self) -> str:
        return f"Lock({self._path!r})"

    @property
    def lock_file(self) -> str:
        """The file's absolute path."""
        return self._path

    @property
    def is_locked(self) -> bool:
        """Whether the calling thread or task holds the lock through this object."""
        return self._hold_of(_caller()) is not None

    def acquire(self, timeout: float | None = None, *, blocking: bool = True) -> Hold:
        """Waits for the lock, or raises Timeout. A timeout of None means the lock's own."""
        if not blocking:
            timeout = 0
        return self._enter(self.timeout if timeout is None else timeout, block=False)

    def release(self, force: bool = False, *, abandon: bool = False) -> None:
        """Undoes one acquire by this thread or task, or with force all. Without one it does
        nothing. With abandon, the next holder is told that the work is not whole."""
        hold = self._hold_of(_caller())
        if hold is not None:
            hold._abandon |= bool(abandon)
            if force:
                hold._entries = 1
            hold._leave(failed=False)

    def __enter__(self) -> Hold:
        return self._enter(self.timeout, block=True)

    def __exit__(
        self,
        kind: type[BaseException] | None,
        exception: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        block = None
        try:
            block = self._ending_block()
            self._end(block, exception)
        except BaseException:
            # A signal's handler may have cut that short, and the program may go on.
            self._end(block or self._ending_block(), exception)
            raise

    async def __aenter__(self) -> Hold:
        from ._backlog import turn  # it imports asyncio, which is slow

        caller = _caller()
        if self._hold_of(caller) is not None:
            return self.__enter__()
        claim = Claim(self._terms, seconds(self.timeout))
        try:
            async with turn(self._path, claim.time_left()) as in_time:
                grant = await claim.take_async() if in_time else claim.take()
            return self._count(self._record(caller, claim, grant), block=True)
        except BaseException:
            claim.withdraw()
            raise

    async def __aexit__(
        self,
        kind: type[BaseException] | None,
        exception: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self.__exit__(kind, exception, traceback)  # never suspends, so no cancel splits it

    def __call__(self, function: _Function) -> _Function:
        """Makes each call of a function, or of a coroutine function, hold the lock."""
        if inspect.isgeneratorfunction(function) or inspect.isasyncgenfunction(function):
            raise TypeError("a generator runs after its call has returned; use with inside it")

        async def awaited(*args: object, **kwargs: object) -> object:
            async with self:
                return await cast(Awaitable[object], function(*args, **kwargs))

        def called(*args: object, **kwargs: object) -> object:
            with self:
                return function(*args, **kwargs)

        wrapper = awaited if inspect.iscoroutinefunction(function) else called
        return cast(_Function, functools.wraps(function)(wrapper))

    def _hold_of(self, caller: object) -> Hold | None:
        hold = self._holds.get(caller)
        return hold if hold is not None and hold._claim.is_open() else None

    def _enter(self, timeout: float | None, block: bool) -> Hold:
        caller = _caller()
        hold = self._hold_of(caller)
        if hold is not None:
            return self._count(hold, block)
        claim = Claim(self._terms, seconds(timeout))
        try:
            return self._count(self._record(caller, claim, claim.take()), block)
        except BaseException:
            claim.withdraw()
            raise

    def _record(self, caller: object, claim: Claim, grant: Answer) -> Hold:
        hold = self._holds[caller] = Hold(claim, grant["abandoned"], caller, self._holds)
        for name in grant.get("permits", ()):
            text = str(name)
            hold.permits.append(self._as_given.get(text, text if self._all_text else name))
        return hold

    def _count(self, hold: Hold, block: bool) -> Hold:
        """From Python 3.10, a signal's handler runs only at calls and loops: none splits this."""
        blocks = [_Block(hold)] if block else []
        self._blocks += blocks
        hold._entries += 1
        return hold

    def _ending_block(self) -> _Block | None:
        """Frameworks may end a block in another thread or task than it began in. That is
        no riddle while only one holds."""
        caller, blocks = _caller(), self._blocks[:]
        for block in reversed(blocks):
            if block.hold._owner is caller:
                return block
        if len({block.hold for block in blocks}) > 1:
            if any(block.hold._claim.is_open() for block in blocks):
                raise RuntimeError(
                    f"a with block of {self!r} ends in another thread or task than it began "
                    'in, and several are open; write "with lock.acquire():"')
        return blocks[-1] if blocks else None

    def _end(self, block: _Block | None, exception: BaseException | None) -> None:
        """Does no more the second time."""
        if block is not None:
            if block.counted:
                block.counted = False
                block.hold._entries -= 1
            if block in self._blocks:
                self._blocks.remove(block)
            block.hold._settle(_is_failure(exception))
