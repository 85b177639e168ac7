"""status: who holds, waits for or uses a file."""

from __future__ import annotations

from dataclasses import dataclass

from ._call import call
from ._messages import AnyPath, Entry, Permit, absolute, line, path_field


@dataclass(frozen=True)
class Participant:
    """A process that uses a file."""

    pid: int
    command: str
    local: bool  # the pid is of this pid namespace
    stopped: bool


@dataclass(frozen=True)
class Request(Participant):
    """A holder or a waiter."""

    weight: int  # in permits, or 0 if shared
    seconds: float | None  # held or waited, if that is known
    permits: list[Permit]


@dataclass(frozen=True)
class Status:
    """A file's state. It is gathered while others go on, so do not synchronize on it."""

    kind: str  # "lock", "register", "ctss", or "flock" for a file that has only flock(2)
    algorithm: str
    slots: int
    overflow: int  # how many more wait, for a slot

    limit: int | None  # this and the next five are a lock's
    permits: list[Permit]  # their names, if they have any
    paused: bool
    abandoned: bool
    holders: list[Request]
    waiters: list[Request]  # in the order that they will enter

    max_value: int | None  # this and the next are a register's
    participants: list[Participant]


def status(path: AnyPath) -> Status:
    """Describes a lock or a register. It needs no write access, and never waits."""
    name = absolute(path)
    request = line("status", path_base64=path_field(name))
    report = call(name, lambda channel: channel.ask(request))
    return Status(
        kind=report["kind"],
        algorithm=report["algorithm"],
        slots=report["slots"],
        overflow=report["overflow"],
        limit=report.get("limit"),
        permits=report.get("permits", []),
        paused=report.get("paused", False),
        abandoned=report.get("abandoned", False),
        holders=[_request(entry) for entry in report.get("holders", [])],
        waiters=[_request(entry) for entry in report.get("waiters", [])],
        max_value=report.get("max_value"),
        participants=[Participant(*_process(entry)) for entry in report.get("participants", [])],
    )


def _process(entry: Entry) -> tuple[int, str, bool, bool]:
    return entry["pid"], entry["command"], entry["local"], entry["stopped"]


def _request(entry: Entry) -> Request:
    return Request(*_process(entry), entry["weight"], entry["seconds"], entry.get("permits", []))
