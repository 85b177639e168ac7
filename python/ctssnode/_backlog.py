"""Lets any number of tasks wait for a lock, although each in its line costs a socket."""

from __future__ import annotations

import asyncio
import contextlib
from typing import AsyncIterator

_MOST_IN_LINE = 32

# The tasks of one loop that want one path, in order of arrival. The first are in its line.
_wanting: dict[tuple[asyncio.AbstractEventLoop, str], list[asyncio.Future[None]]] = {}


@contextlib.asynccontextmanager
async def turn(path: str, timeout: float | None) -> AsyncIterator[bool]:
    """Waits until the task may join the line, and yields False if the time ran out."""
    loop = asyncio.get_running_loop()
    tasks = _wanting.setdefault((loop, path), [])
    mine = loop.create_future()
    tasks.append(mine)
    try:
        if len(tasks) <= _MOST_IN_LINE:
            mine.set_result(None)
        else:
            await asyncio.wait([mine], timeout=timeout)
        yield mine.done()
    finally:
        tasks.remove(mine)
        if not tasks:
            del _wanting[loop, path]
        elif mine.done() and len(tasks) >= _MOST_IN_LINE and not loop.is_closed():
            tasks[_MOST_IN_LINE - 1].set_result(None)
