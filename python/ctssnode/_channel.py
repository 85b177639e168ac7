"""One conversation with the helper, on a socket of its own.

Whatever a channel waits for or holds ends when it is closed. So threads share nothing
while they wait, and closing is the way out of any state.
"""

from __future__ import annotations

import array
import contextlib
import errno
import os
import select
import socket
import time
from typing import Sequence

from ._fork import no_fork
from ._messages import Answer, parse

_CONTROL_SPACE = socket.CMSG_SPACE(64 * array.array("i").itemsize)
_TRUNCATED = int(socket.MSG_CTRUNC)
_LONGEST_POLL = 3600.0  # poll(2) counts milliseconds in 32 bits
_PARTING = 5.0  # seconds for the helper to confirm an end, in case it is frozen

_Message = tuple[bytes, list[tuple[int, int, bytes]], int, object]  # as from recvmsg


class Lost(Exception):
    """The helper has gone."""

    def __init__(self, unread: bool) -> None:
        self.unread = unread  # it never saw the last request


class Channel:
    def __init__(self, end: socket.socket) -> None:
        end.setblocking(True)  # whatever socket.setdefaulttimeout says
        self.socket = end
        self._carriers: list[_Message] = []  # of the hold's descriptors, if there is one
        self.closed = False
        self._input = bytearray()
        self._searched = 0  # so much of the input has no line end
        self._poll = select.poll()
        self._poll.register(end, select.POLLIN)

    def send(self, line: bytes, descriptors: Sequence[int] = ()) -> None:
        try:
            if descriptors:
                rights = (socket.SOL_SOCKET, socket.SCM_RIGHTS, array.array("i", descriptors))
                line = line[self.socket.sendmsg([line], [rights], socket.MSG_NOSIGNAL):]
            if line:
                self.socket.sendall(line, socket.MSG_NOSIGNAL)
        except ConnectionError:
            raise Lost(unread=True) from None

    def receive(self, deadline: float | None) -> Answer | None:
        """Returns the next answer, or None if time.monotonic() reaches the deadline."""
        while not self._input or (end := self._input.find(b"\n", self._searched)) < 0:
            self._searched = len(self._input)
            if not self._readable(deadline):
                return None
            self._read()
        answer = parse(bytes(self._input[:end]))
        del self._input[:end + 1]
        self._searched = 0
        return answer

    def ask(self, line: bytes, descriptors: Sequence[int] = ()) -> Answer:
        self.send(line, descriptors)
        return self.answer()

    def answer(self) -> Answer:
        answer = self.receive(None)
        assert answer is not None
        return answer

    def _readable(self, deadline: float | None) -> bool:
        if deadline is None:
            return bool(self._poll.poll())
        while True:
            left = deadline - time.monotonic()
            if self._poll.poll(1000 * max(0.0, min(left, _LONGEST_POLL))):
                return True
            if left <= 0:
                return False

    @no_fork
    def _read(self) -> None:
        # A signal's handler can raise right after a call, and the descriptors would be lost.
        # It cannot while a list takes its items from a map. So too in drop_descriptors.
        receiving = map(self.socket.recvmsg, [1 << 16], [_CONTROL_SPACE], [socket.MSG_CMSG_CLOEXEC])
        try:
            self._carriers += receiving
        except ConnectionError:
            raise Lost(unread=True) from None
        data, control, flags, _ = self._carriers[-1]
        if not control:
            del self._carriers[-1]
        if flags & _TRUNCATED:
            raise OSError(errno.EMFILE, "too many open files to hold a lock; raise ulimit -n")
        if not data:
            raise Lost(unread=False)
        self._input += data

    def descriptors(self) -> Sequence[int]:
        found = array.array("i")
        for _, control, _, _ in self._carriers:
            for _, _, numbers in control:
                found.frombytes(numbers)
        return found

    @no_fork
    def drop_descriptors(self) -> None:
        closing = map(os.close, self.descriptors())
        self._carriers = []
        list(closing)

    def hang_up(self, last_line: bytes = b"") -> None:
        """Closes the channel, and waits until the helper has ended what it had."""
        try:
            if not self.closed:
                with contextlib.suppress(OSError):
                    self.socket.send(last_line, socket.MSG_NOSIGNAL | socket.MSG_DONTWAIT)
                    self.socket.shutdown(socket.SHUT_WR)
                    deadline = time.monotonic() + _PARTING
                    while self._readable(deadline) and self.socket.recv(1 << 16):
                        pass
        finally:
            self.close()

    def close(self) -> None:
        """Closes this process's descriptors, and does nothing to those of another."""
        self.closed = True
        self.socket.close()
        self.drop_descriptors()
