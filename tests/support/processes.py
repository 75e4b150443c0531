"""Real processes for the tests of faults. They are forked, so that the imports are paid once."""

import importlib
import itertools
import multiprocessing
import os
import signal
import sys
import time
from datetime import date
from pathlib import Path

import duckdb

from tests.support.workspaces import publish
from twosettle.errors import TwosettleError
from twosettle.store import Workspace, schema

COMMAND = str(Path(sys.executable).with_name("twosettle"))

_context = multiprocessing.get_context("forkserver")
_context.set_forkserver_preload([__name__, "twosettle.checks.expectations"])
Barrier, Event = _context.Barrier, _context.Event


def start(target, *arguments):
    process = _context.Process(target=target, args=arguments, daemon=True)
    process.start()
    return process


def exit_code(process):
    process.join(timeout=240)
    return process.exitcode


def wait_for(condition, timeout_s=600, pause_s=0.25):
    deadline = time.monotonic() + timeout_s
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(pause_s)
    return found


def publish_until_killed(case, workspace, function, call_number):
    """SIGKILL this process just before that call of a function, named as `module:name`."""
    module_name, name = function.split(":")
    module = importlib.import_module(module_name)
    original, calls = getattr(module, name), itertools.count(1)

    def deadly(*arguments, **options):
        if next(calls) == call_number:
            os.kill(os.getpid(), signal.SIGKILL)
        return original(*arguments, **options)

    setattr(module, name, deadly)
    publish(case, workspace)


def publish_without_room(case, workspace, room_bytes):
    """No file may grow past `room_bytes`, which is how a full disk looks to a writer."""
    import resource

    resource.setrlimit(resource.RLIMIT_FSIZE, (room_bytes, room_bytes))
    try:
        publish(case, workspace)
    except (OSError, TwosettleError) as error:
        os._exit(28 if "too large" in str(error) else 1)


def publish_together(case, workspace, barrier):
    barrier.wait()
    publish(case, workspace)


def hold_open(file, held, release):
    """Read the file where a writer cannot put a copy in its place, as on Windows."""
    file.with_name(f".{file.name}.copy").mkdir()
    with duckdb.connect(str(file), read_only=True):
        held.set()
        release.wait(240)


def keep_rewriting(path, texts, began):
    """Write each text in turn, in place and in two halves, as a slow download would."""
    for text in itertools.islice(itertools.cycle(texts), 100_000):
        with path.open("w") as file:
            file.write(text[: len(text) // 2])
            file.flush()
            began.set()
            time.sleep(0.001)
            file.write(text[len(text) // 2 :])


def migrate(workspace, migrations):
    schema.MIGRATIONS_DIR = migrations
    try:
        Workspace(workspace).open()
    except TwosettleError as error:
        os._exit(1 if "is as it was" in str(error) else 2)


def waive_while_read(workspace, count):
    for number in range(count):
        Workspace(workspace).waive(date(2024, 7, 10), f"check {number}", "A test.")
        with Workspace(workspace).read():
            time.sleep(0.1)
