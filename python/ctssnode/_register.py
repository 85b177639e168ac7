"""Register: a value that processes share."""

from __future__ import annotations

import operator
from typing import Callable, Iterator

from ._call import ask_once, call
from ._channel import Channel
from ._messages import Answer, AnyPath, Field, absolute, base64, line, path_field, seconds, value_of

_LARGEST = 16 << 20  # value, in any register


class Register:
    """Some bytes in a file. A reader never sees half a value, and no killed or frozen
    process holds up another. Each call uses the file that the path names then.

    The first change creates the file, with these choices:

    max_value: the most bytes in a value, by default 4096 and at most 16 MiB.
    mode: the permissions, by default 0o600, whatever the umask.
    algorithm: by default "consensus", which update, add and propose need.
    any_filesystem: accept a network or FUSE file system, at your own risk.
    """

    def __init__(
        self,
        path: AnyPath,
        *,
        max_value: int | None = None,
        mode: int | None = None,
        algorithm: str | None = None,
        any_filesystem: bool = False,
    ) -> None:
        self._path = absolute(path)
        self._fields: dict[str, Field] = {
            "path_base64": path_field(self._path),
            "max_value": None if max_value is None else operator.index(max_value),
            "mode": None if mode is None else operator.index(mode),
            "algorithm": algorithm,
            "any_filesystem": True if any_filesystem else None,
        }

    def __repr__(self) -> str:
        return f"Register({self._path!r})"

    def get(self) -> bytes | None:
        """Returns the value, or None if there is none yet. It needs no write access."""
        return value_of(self._repeatable("read"))

    def set(self, value: bytes) -> None:
        """Replaces the value."""
        self._once("write", value_base64=_encode(value))

    def watch(self, timeout: float | None = None) -> Iterator[bytes]:
        """Yields the value as soon as there is one, and then the latest whenever it differs
        from the last. So short-lived values can be missed. It raises Timeout if none comes
        for that many seconds."""
        last = None
        while True:
            value = _present(self._repeatable("wait", value_base64=last, timeout=seconds(timeout)))
            last = base64(value)
            yield value

    def update(self, function: Callable[[bytes | None], bytes]) -> bytes:
        """Replaces the value with what the function makes of it, atomically, and returns
        that. The function gets None if there is no value. It runs again if the value
        changes meanwhile, so it should have no other effect."""
        new = b""

        def dialogue(channel: Channel) -> Answer:
            nonlocal new
            answer = channel.ask(line("update", **self._fields))
            while "value" in answer or "value_base64" in answer:
                new = function(value_of(answer))
                answer = ask_once(channel, line("commit", value_base64=_encode(new)), self._path)
            return answer

        call(self._path, dialogue)
        return bytes(new)

    def add(self, n: int = 1) -> int:
        """Adds to a value that is a decimal integer, or none, and returns the sum."""
        n = operator.index(n)
        if not -1 << 63 <= n < 1 << 63:
            raise ValueError("a register counts in 64 bits; use update for larger numbers")
        return int(_present(self._once("add", n=n)))

    def propose(self, value: bytes) -> bytes:
        """Sets the value only if there is none, and returns the one that there then is."""
        return _present(self._repeatable("propose", value_base64=_encode(value)))

    def _repeatable(self, op: str, **fields: Field) -> Answer:
        request = line(op, **self._fields, **fields)
        return call(self._path, lambda channel: channel.ask(request))

    def _once(self, op: str, **fields: Field) -> Answer:
        request = line(op, **self._fields, **fields)
        return call(self._path, lambda channel: ask_once(channel, request, self._path))


def _encode(value: bytes) -> str:
    try:
        size = memoryview(value).nbytes
    except TypeError:
        raise TypeError(f"a register holds bytes, not {type(value).__name__}; "
                        "encode the value first") from None
    if size > _LARGEST:
        raise ValueError(f"the value has {size} bytes, and no register holds more than 16 MiB")
    return base64(value)


def _present(answer: Answer) -> bytes:
    value = value_of(answer)
    assert value is not None
    return value
