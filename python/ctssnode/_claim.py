"""One request for a lock, from joining the line to letting go."""

from __future__ import annotations

import fcntl
import os
import stat
import time
import warnings

from . import _helper
from ._channel import Channel, Lost
from ._errors import Timeout, check
from ._messages import Answer, Field, line, with_timeout

# The helper keeps the time. If it is frozen, a request gives up so much later.
_GRACE = 5.0
# A task blocks its loop for at most this long, to have its place before the next one asks.
_DOORWAY = 1.0

_RELEASE, _ABANDON, _RESUME = line("unlock"), line("unlock", abandon=True), line("resume")


class Terms:
    """What a Lock asks for, each time."""

    def __init__(self, path: str, fields: dict[str, Field]) -> None:
        self.path, self.flock_only = path, "flock_only" in fields
        self.request = line("lock", notify=True, **fields)


class Claim:
    """After any exception from take or take_async, the caller calls withdraw."""

    def __init__(self, terms: Terms, timeout: float | None) -> None:
        self._terms = terms
        self._deadline = None if timeout is None else time.monotonic() + timeout
        self._last_moment = None if self._deadline is None else self._deadline + _GRACE
        self._channel: Channel | None = None

    def time_left(self) -> float | None:
        return None if self._deadline is None else max(0.0, self._deadline - time.monotonic())

    def is_open(self) -> bool:
        _helper.check_fork()
        return self._channel is not None and not self._channel.closed

    def take(self) -> Answer:
        for _ in _helper.ATTEMPTS:
            try:
                return self._judge(self._outcome(self._send(), self._last_moment))
            except Lost:
                self._start_over()
        raise _helper.keeps_ending()

    async def take_async(self) -> Answer:
        for _ in _helper.ATTEMPTS:
            try:
                channel = self._send()
                answer = channel.receive(time.monotonic() + _DOORWAY)
                while answer is None or "waiting" in answer:
                    answer = self._outcome(channel, 0)
                    if answer is None and not await _readable(channel, self._last_moment):
                        break
                return self._judge(answer)
            except Lost:
                self._start_over()
        raise _helper.keeps_ending()

    def _outcome(self, channel: Channel, deadline: float | None) -> Answer | None:
        """Receives the answer that follows any notices."""
        while (answer := channel.receive(deadline)) is not None and "waiting" in answer:
            if "warning" in answer:
                warnings.warn(f"{self._terms.path!r}: {answer['warning']}", RuntimeWarning)
        return answer

    def _send(self) -> Channel:
        self._channel = _helper.borrow()
        self._channel.send(with_timeout(self._terms.request, self.time_left()))
        return self._channel

    def _judge(self, answer: Answer | None) -> Answer:
        if answer is not None and answer.get("locked"):
            return answer
        if answer is not None and self._channel is not None:
            channel, self._channel = self._channel, None
            _helper.give_back(channel)
            if answer.get("code") == "foreign" and os.path.isfile(self._terms.path):
                answer["error"] += "; to lock it without writing to it, give flock_only=True"
            check(answer, self._terms.path)
        raise Timeout(self._terms.path)

    def _start_over(self) -> None:
        assert self._channel is not None
        _helper.bury(self._channel)
        self._channel = None

    def withdraw(self) -> None:
        """Leaves the line. If the lock was just granted, the next holder is told nothing new."""
        channel, self._channel = self._channel, None
        if channel is not None:
            _helper.discard(channel, cancel=True)

    def release(self, abandon: bool) -> None:
        """Frees the lock even if it fails. A second call does nothing."""
        if self._channel is None or not self.is_open():
            return
        request = _ABANDON if abandon else _RELEASE
        channel, self._channel = self._channel, None
        try:
            answer = channel.ask(request)
            _helper.give_back(channel)
        except Lost:
            try:
                _helper.mourn(channel)
                answer = self._release_without_helper(channel.descriptors()[0], request)
            finally:
                _helper.discard(channel)
        except BaseException:
            _helper.discard(channel)
            raise
        check(answer, self._terms.path)

    def _release_without_helper(self, descriptor: int, request: bytes) -> Answer:
        if self._terms.flock_only or stat.S_ISDIR(os.fstat(descriptor).st_mode):
            fcntl.flock(descriptor, fcntl.LOCK_UN)
            return {}
        return _release_through_another(descriptor, request)


def _release_through_another(descriptor: int, request: bytes) -> Answer:
    """Ends a hold whose helper is gone, and may have done part of that."""
    for _ in _helper.ATTEMPTS:
        channel = _helper.borrow()
        try:
            answer = channel.ask(_RESUME, [descriptor])
            if answer.get("locked"):
                answer = channel.ask(request)
        except Lost:
            _helper.bury(channel)
        except BaseException:
            _helper.discard(channel)
            raise
        else:
            _helper.give_back(channel)
            return answer
    raise _helper.keeps_ending()


async def _readable(channel: Channel, deadline: float | None) -> bool:
    import asyncio  # which is slow, and has happened if this runs

    loop, descriptor = asyncio.get_running_loop(), channel.socket.fileno()
    ready: asyncio.Future[None] = loop.create_future()
    loop.add_reader(descriptor, lambda: None if ready.done() else ready.set_result(None))
    try:
        left = None if deadline is None else deadline - time.monotonic()
        await asyncio.wait([ready], timeout=left)
        return ready.done()
    finally:
        if not channel.closed:  # else this is a forked child, which shares the loop's epoll
            loop.remove_reader(descriptor)
