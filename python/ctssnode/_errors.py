"""The exceptions, and which of them an answer of the helper's stands for."""

from __future__ import annotations

import errno

from ._messages import Answer


class Error(Exception):
    """The base of the exceptions for which Python has none of its own."""


class Timeout(Error, TimeoutError):
    """The lock stayed busy, or the register unchanged, for the time allowed."""

    def __init__(self, lock_file: str, message: str = "the lock is busy") -> None:
        super().__init__(errno.ETIMEDOUT, message, lock_file)
        self.lock_file = lock_file

    def __str__(self) -> str:
        return f"{self.strerror}: {self.lock_file!r}"

    def __reduce__(self) -> tuple[type[Timeout], tuple[str, str]]:
        return type(self), (self.lock_file, str(self.strerror))


class WrongFileError(Error):
    """The file is of another kind or release, contradicts an argument, or lies on a
    network file system. It was left unchanged."""


class DamagedError(Error):
    """The file was truncated or corrupted."""


class OutcomeUnknownError(Error):
    """A change of a register was cut short. It takes effect once, or never."""


class HelperError(Error):
    """The ctssnode program is missing or too old, or keeps ending."""


_BY_CODE: dict[str, type[Exception]] = {
    "invalid": ValueError,
    "value": ValueError,
    "mismatch": WrongFileError,
    "foreign": WrongFileError,
    "version": WrongFileError,
    "filesystem": WrongFileError,
    "damaged": DamagedError,
    "outcome_unknown": OutcomeUnknownError,
}


def check(answer: Answer, path: str) -> Answer:
    """Returns the answer, unless it reports an error."""
    if "error" not in answer:
        return answer
    message, code = answer["error"], answer["code"]
    if code == "timeout":
        raise Timeout(path, "the value has not changed")
    if code not in _BY_CODE and "errno" in answer:
        raise OSError(answer["errno"], message, path)
    raise _BY_CODE.get(code, Error)(message)
