import os
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

import ctssnode
from ctssnode import Register
from scene import PATIENCE, eventually, kill_helper


def command(*arguments):
    return subprocess.run(["ctssnode", *arguments], stdout=subprocess.PIPE, check=True).stdout


@pytest.mark.parametrize("value", [
    b"", b"text\n", "\u202e\u00e9".encode(), bytes(range(256)), b"\1" * 5000,
], ids=len)
def test_values_are_exact(path, value):
    Register(path, max_value=5000).set(value)
    assert Register(path).get() == command("get", path) == value


def test_a_large_value(path):
    value, register = os.urandom(1 << 20), Register(path, max_value=1 << 20)
    register.set(bytearray(value))
    with pytest.raises(ValueError, match="at most 1048576"):
        register.set(value + b"!")
    assert register.get() == value


def test_reading_and_refusals_create_nothing(path):
    register = Register(path)
    assert register.get() is None
    with pytest.raises(TypeError, match="encode"):
        register.set("text")
    with pytest.raises(ValueError, match="larger maximum"):
        register.set(bytes(5000))
    with pytest.raises(ValueError, match="16 MiB"):
        register.set(bytes(17 << 20))
    with pytest.raises(FileNotFoundError):
        Register(path + "/value").get()
    assert not os.path.exists(path)


def test_a_replaced_file_is_followed(path):
    register = Register(path)
    register.set(b"old")
    Register(path + ".new").set(b"new")
    assert register.get() == b"old"
    os.rename(path + ".new", path)
    assert register.get() == b"new"


def test_atomic_changes(path):
    register = Register(path)
    assert (register.propose(b"10"), register.propose(b"20")) == (b"10", b"10")

    def increment(number):
        if number % 2:
            return register.add()
        return int(register.update(lambda old: b"%d" % (int(old) + 1)))

    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(increment, range(100))) == list(range(11, 111))
    register.set(b"word")
    with pytest.raises(ValueError, match="not a decimal integer"):
        register.add()
    with pytest.raises(ZeroDivisionError):
        register.update(lambda old: 1 / 0)
    assert register.get() == b"word"


def test_an_update_runs_again_after_a_change_or_a_killed_helper(path):
    register, seen = Register(path), []

    def exclaim(old):
        seen.append(old)
        if len(seen) == 1:
            register.set(b"")
        elif len(seen) == 2:
            kill_helper(os.getpid())
        return b"!"

    assert register.update(exclaim) == register.get() == b"!"
    assert seen == [None, b"", b""]


def test_another_algorithm(path):
    command("set", path, "1")
    Register(path).set(b"2")
    with pytest.raises(ctssnode.WrongFileError, match="consensus"):
        Register(path).add()
    with pytest.raises(ctssnode.WrongFileError):
        Register(path, algorithm="consensus").get()
    found = ctssnode.status(path)
    assert (found.kind, found.algorithm, found.max_value) == ("register", "gls", 4096)


def test_a_busy_program_does_not_keep_the_last_slot(path, start):
    command("init", "--kind", "register", "--slots", "1", path)
    start("""
        import select
        while not select.select([0], [], [], 0)[0]:
            ctssnode.Register(path).set(b"busy")
    """)
    eventually(lambda: Register(path).get() == b"busy")
    subprocess.run(["ctssnode", "set", path, "other"], check=True, timeout=PATIENCE)


def test_watch(path):
    register = Register(path)
    values = register.watch(PATIENCE)
    with ThreadPoolExecutor(1) as pool:
        first = pool.submit(next, values)
        register.set(b"")
        assert first.result() == b""
        second = pool.submit(next, values)
        kill_helper(os.getpid())
        command("set", path + ".new", "deployed")
        os.rename(path + ".new", path)
        assert second.result() == b"deployed"
    register.set(b"missed")
    register.set(b"latest")
    assert next(values) == b"latest"
    values = register.watch(0)
    assert next(values) == b"latest"
    with pytest.raises(ctssnode.Timeout):
        next(values)


@pytest.mark.skipif(os.geteuid() != 0, reason="it needs root")
def test_a_reader_without_write_access(path, start):
    os.chmod(os.path.dirname(path), 0o755)
    Register(path, mode=0o644).set(b"public")
    program = start("""
        os.setuid(65534)
        register = ctssnode.Register(path)
        print(register.get(), next(register.watch()))
        try:
            register.set(b"mine")
        except PermissionError:
            print("refused")
    """)
    assert program.finish() == "b'public' b'public'\nrefused"
