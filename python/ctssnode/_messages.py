"""The lines that go to the helper and come back. See docs/protocol.md."""

from __future__ import annotations

import binascii
import functools
import json
import math
import os
from typing import Sequence, TypedDict, Union

PROTOCOL = 1

AnyPath = Union[str, bytes, "os.PathLike[str]", "os.PathLike[bytes]"]
Permit = Union[int, str]
Field = Union[str, float, bool, Sequence[Permit], None]


class Entry(TypedDict, total=False):
    """A holder, a waiter or a participant."""

    slot: int
    pid: int
    local: bool
    stopped: bool
    command: str
    weight: int
    seconds: float | None
    permits: list[Permit]
    flock: bool


class Answer(TypedDict, total=False):
    protocol: int
    error: str
    code: str
    errno: int

    waiting: bool
    warning: str
    locked: bool
    abandoned: bool
    permits: list[Permit]

    value: str | None
    value_base64: str
    written: bool

    kind: str
    algorithm: str
    slots: int
    overflow: int
    limit: int
    paused: bool
    holders: list[Entry]
    waiters: list[Entry]
    max_value: int
    participants: list[Entry]


def line(op: str, **fields: Field) -> bytes:
    """Returns a request, without the fields that are None."""
    given = {name: value for name, value in fields.items() if value is not None}
    return json.dumps({"op": op, **given}).encode() + b"\n"


def with_timeout(request: bytes, timeout: float | None) -> bytes:
    """Adds a field to a line. Encoding all of it anew would be a tenth of a hold's cost."""
    return request if timeout is None else b'%s,"timeout":%.6f}\n' % (request[:-2], timeout)


def parse(answer: bytes) -> Answer:
    """The result may be shared, so leave it as it is."""
    return _parse_usual(answer) if answer.startswith(b'{"locked"') else _parse(answer)


def _parse(answer: bytes) -> Answer:
    parsed: Answer = json.loads(answer.decode())
    return parsed


_parse_usual = functools.lru_cache(64)(_parse)


def base64(data: bytes) -> str:
    return binascii.b2a_base64(data, newline=False).decode()


def value_of(answer: Answer) -> bytes | None:
    if "value_base64" in answer:
        return binascii.a2b_base64(answer["value_base64"])
    text = answer["value"]
    return None if text is None else text.encode()


def absolute(path: AnyPath) -> str:
    """Fixes what a path means now. os.path.abspath would take "link/.." for "."."""
    name = os.fsdecode(path)
    if not name or "\0" in name:
        raise ValueError(f"{name!r} is no path")
    return name if os.path.isabs(name) else os.path.join(os.getcwd(), name)


def path_field(path: str) -> str:
    return base64(os.fsencode(path))


def seconds(timeout: float | None) -> float | None:
    """Returns None for no limit, which a negative timeout also means, as in filelock."""
    if timeout is None:
        return None
    if math.isnan(timeout):
        raise ValueError("the timeout is not a number")
    return float(timeout) if 0 <= timeout < 1e9 else None
