"""A lock among tasks."""

import asyncio
import os
import random

import pytest

import ctssnode
from ctssnode import Lock, Timeout
from scene import PATIENCE, kill_helper, rival


def run(coroutine):
    return asyncio.run(asyncio.wait_for(coroutine, PATIENCE))


async def enter(lock):
    async with lock as hold:
        return hold


async def waiting(path, lock):
    task = asyncio.create_task(enter(lock))
    while not ctssnode.status(path).waiters:
        await asyncio.sleep(0.001)
    return task


def test_tasks_have_holds_of_their_own(path):
    lock, in_use, seen = Lock(path, limit=2), set(), set()

    @lock
    async def work():
        async with lock as hold:
            [permit] = hold.permits
            assert lock.is_locked and permit not in in_use
            in_use.add(permit)
            seen.add(permit)
            await asyncio.sleep(0.001)
            in_use.remove(permit)

    async def main():
        await asyncio.gather(*(work() for _ in range(12)))

    run(main())
    assert seen == {0, 1}


def test_many_tasks_enter_in_order_on_few_descriptors(path):
    lock, entered = Lock(path), []

    async def work(number):
        async with lock:
            entered.append(number)

    async def main():
        async with lock:
            tasks = [asyncio.create_task(work(number)) for number in range(150)]
            await asyncio.sleep(0)
            assert len(os.listdir("/proc/self/fd")) < 100
            for task in tasks[::7]:
                task.cancel()
            with pytest.raises(Timeout):
                await enter(Lock(path, 0.01))
        await asyncio.wait(tasks)

    run(main())
    assert entered == [number for number in range(150) if number % 7]


def test_a_cancelled_task_leaves_the_line_at_once(path):
    async def main():
        async with Lock(path):
            with pytest.raises(Timeout):
                await enter(Lock(path, 0.01))
            task = await waiting(path, Lock(path))
            task.cancel()
            await asyncio.wait([task])
            assert ctssnode.status(path).waiters == []

    run(main())


def test_a_cancel_that_crosses_the_grant_abandons_nothing(path):
    async def main():
        async with Lock(path):
            task = await waiting(path, Lock(path))
        while not ctssnode.status(path).holders:
            pass  # the loop does not run, so the task cannot know
        task.cancel()
        await asyncio.wait([task])
        assert task.cancelled()

    run(main())
    assert rival(path) == "free"


def test_random_cancels_and_timeouts_leave_nothing(path):
    chance, inside = random.Random(1), []

    async def work():
        async with Lock(path, chance.choice([None, 0, 0.002])):
            inside.append(1)
            try:
                assert len(inside) == 1
                await asyncio.sleep(0)
            finally:
                inside.pop()

    async def main():
        tasks = [asyncio.create_task(work()) for _ in range(80)]
        for task in chance.sample(tasks, 40):
            await asyncio.sleep(chance.random() / 2000)
            task.cancel()
        return await asyncio.gather(*tasks, return_exceptions=True)

    assert {type(end) for end in run(main())} <= {type(None), Timeout, asyncio.CancelledError}
    assert rival(path) != "busy"


def test_a_task_waits_on_after_its_helper_is_killed(path):
    async def main():
        async with Lock(path):
            task = await waiting(path, Lock(path))
            kill_helper(os.getpid())
            await asyncio.sleep(0.01)
            assert not task.done()
        assert not (await task).abandoned

    run(main())
