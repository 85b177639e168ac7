"""A request that holds nothing afterwards, carried through the helper's death."""

from __future__ import annotations

from typing import Callable

from . import _helper
from ._channel import Channel, Lost
from ._errors import OutcomeUnknownError, check
from ._messages import Answer


def call(path: str, dialogue: Callable[[Channel], Answer]) -> Answer:
    """Runs a dialogue, and again with a new helper if it raises Lost."""
    for _ in _helper.ATTEMPTS:
        channel = _helper.borrow()
        try:
            answer = dialogue(channel)
            _helper.give_back(channel)
        except Lost:
            _helper.bury(channel)
        except BaseException:
            _helper.discard(channel, cancel=True)
            raise
        else:
            return check(answer, path)
    raise _helper.keeps_ending()


def ask_once(channel: Channel, request: bytes, path: str) -> Answer:
    """Asks for a change that must not be made twice."""
    try:
        return channel.ask(request)
    except Lost as lost:
        if lost.unread:
            raise
    _helper.mourn(channel)
    raise OutcomeUnknownError(
        f"the helper was killed while it changed {path!r}; read the value to see the outcome")
