"""Starts the helper process, lends out channels to it, and replaces it when need be."""

from __future__ import annotations

import atexit
import contextlib
import io
import os
import socket
import subprocess
import sys

from . import _binary
from ._channel import Channel, Lost
from ._errors import HelperError
from ._fork import no_fork
from ._messages import PROTOCOL, line

_MOST_IDLE = 8  # channels
ATTEMPTS = range(30)  # one for each helper that a request may outlast
_ENDING = 5.0  # seconds that a helper gets to exit

_Credentials = tuple[int, int, list[int]]


def _credentials() -> _Credentials:
    return os.geteuid(), os.getegid(), os.getgroups()


def _fill_standard_streams() -> None:
    """A closed one's number would go to a hold, for the program to write to or to replace."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        pass
    os.close(descriptor)


class _Helper:
    """A ctssnode node. It exits with the last of its channels, or with this process."""

    def __init__(self) -> None:
        self.credentials = _credentials()
        self.idle: list[Channel] = []
        self.busy: set[Channel] = set()
        arguments = [_binary.find(), "node", "--json"]
        _fill_standard_streams()
        with contextlib.ExitStack() as always, contextlib.ExitStack() as on_failure:
            near, far = socket.socketpair()
            always.callback(far.close)
            on_failure.callback(near.close)
            self.first = Channel(near)
            readable, writable = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
            always.callback(os.close, writable)
            self.complaints = io.FileIO(readable)
            on_failure.callback(self.complaints.close)
            try:
                self.process = subprocess.Popen(
                    arguments, stdin=far.fileno(), stdout=far.fileno(), stderr=writable, cwd="/")
            except OSError as error:
                raise HelperError(f"cannot start {arguments[0]}: {error}") from error
            on_failure.pop_all()

    def new_channel(self) -> Channel:
        """Returns a channel on which the greeting, or the end, is yet to come."""
        near, far = socket.socketpair()
        with far, contextlib.suppress(Lost):
            self.first.send(line("channel"), [far.fileno()])
        return Channel(near)

    @no_fork
    def last_words(self) -> str:
        said = b"" if self.complaints.closed else self.complaints.read(1000) or b""
        return said.decode(errors="replace").strip()

    @no_fork
    def retire(self) -> None:
        """Lets the process exit once its busy channels have ended."""
        self.first.close()
        while self.idle:
            self.idle.pop().close()

    def wait(self) -> None:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(_ENDING)


class _Helpers:
    """This process's helpers. Only the latest takes new requests."""

    def __init__(self) -> None:
        self.pid = os.getpid()
        self.all: list[_Helper] = []

    def current(self) -> _Helper:
        # A helper opens files with its own rights, so it must not outlast a setuid.
        if self.all and not self.all[-1].first.closed:
            if self.all[-1].credentials == _credentials():
                return self.all[-1]
            self.all[-1].retire()
        for old in self.all[:]:
            if not old.busy and old.process.poll() is not None:
                old.complaints.close()
                self.all.remove(old)
        if not self.all and "multiprocessing.util" in sys.modules:
            from multiprocessing.util import Finalize
            Finalize(None, self.stop, exitpriority=-100)  # its children skip atexit
        self.all.append(_Helper())
        return self.all[-1]

    @no_fork
    def lend(self, lent: list[Channel]) -> tuple[_Helper, bool]:
        """Adds a channel to the list, where an interruption cannot lose it. Returns its
        helper, and whether it has had its greeting."""
        helper = self.current()
        greeted = bool(helper.idle)
        lent.append(helper.idle.pop() if greeted else helper.new_channel())
        helper.busy.update(lent)
        return helper, greeted

    def owner(self, channel: Channel) -> _Helper | None:
        for helper in self.all:
            if channel in helper.busy:
                return helper
        return None

    @no_fork
    def stop(self) -> None:
        """Leaves no zombie at exit. A hold that is still there lasts to the very end."""
        check_fork()
        for helper in self.all:
            helper.retire()
            helper.complaints.close()
            if not helper.busy:
                helper.wait()

    @no_fork
    def disown(self) -> None:
        """In a forked child, closes what belongs to the parent."""
        if self.pid == os.getpid():  # another thread was quicker
            return
        self.pid, inherited, self.all = os.getpid(), self.all, []
        for helper in inherited:
            helper.process.returncode = 0  # it is not this process's to wait for
            helper.complaints.close()
            helper.retire()
            for channel in helper.busy:
                channel.close()


_helpers = _Helpers()


def check_fork() -> None:
    """Also notices a fork by C code, which need not call Python's hooks."""
    if _helpers.pid != os.getpid():
        _helpers.disown()


os.register_at_fork(after_in_child=check_fork)
atexit.register(_helpers.stop)


def keeps_ending() -> HelperError:
    return HelperError("the helper, ctssnode node, keeps ending; stop whatever kills it")


def borrow() -> Channel:
    """Returns a channel for give_back, discard or bury."""
    check_fork()
    for _ in ATTEMPTS:
        lent: list[Channel] = []
        try:
            helper, greeted = _helpers.lend(lent)
            if not greeted and lent[0].answer().get("protocol") != PROTOCOL:
                raise HelperError("the ctssnode program is newer than this package; upgrade it")
            return lent[0]
        except Lost:
            bury(lent[0])
            _check_start(helper)
        except BaseException:
            for channel in lent:
                discard(channel)
            raise
    raise keeps_ending()


def _check_start(helper: _Helper) -> None:
    """Raises an error if a helper ended of its own accord."""
    if (helper.process.returncode or 0) > 0:
        raise HelperError(
            f"{_binary.find()} node --json failed; it must be no older than this package: "
            + helper.last_words())


@no_fork
def give_back(channel: Channel) -> None:
    """Takes back a channel that holds nothing, and has no answer to come."""
    channel.drop_descriptors()
    helper = _helpers.owner(channel)
    if helper is not None:
        helper.busy.remove(channel)
        if not helper.first.closed and len(helper.idle) < _MOST_IDLE:
            helper.idle.append(channel)
            return
    channel.close()


def discard(channel: Channel, cancel: bool = False) -> None:
    """Ends a borrowed channel in any state. A hold that it has is abandoned. But with
    cancel, one that the last request got is taken for unused."""
    helper = _helpers.owner(channel)
    if helper is not None:
        try:
            channel.hang_up(line("cancel") if cancel else b"")
        finally:
            helper.busy.discard(channel)


def mourn(channel: Channel) -> None:
    """Waits until the helper that a channel has lost is gone, with all its locks."""
    helper = _helpers.owner(channel)
    if helper is not None:
        helper.retire()
        helper.wait()


def bury(channel: Channel) -> None:
    """Ends a channel that has lost its helper."""
    try:
        mourn(channel)
    finally:
        discard(channel)
