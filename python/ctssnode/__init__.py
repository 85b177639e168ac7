"""A fair lock and a shared value for the processes of one Linux machine.

    with ctssnode.Lock("gpu.lock", permits=[2, 5, 7], timeout=60) as hold:
        if hold.abandoned:
            repair()
        train(gpu=hold.permits[0])

Both survive kill -9, and work with the ctssnode command and with Go programs on the
same files. One helper process, started at first use, does the work for the program.
"""

from ._errors import (
    DamagedError,
    Error,
    HelperError,
    OutcomeUnknownError,
    Timeout,
    WrongFileError,
)
from ._lock import Hold, Lock
from ._register import Register
from ._status import Participant, Request, Status, status

__all__ = [
    "DamagedError",
    "Error",
    "HelperError",
    "Hold",
    "Lock",
    "OutcomeUnknownError",
    "Participant",
    "Register",
    "Request",
    "Status",
    "Timeout",
    "WrongFileError",
    "status",
]
