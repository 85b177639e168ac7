"""Finds the ctssnode program."""

from __future__ import annotations

import csv
import io
import os
import shutil

from ._errors import HelperError

_NAME = os.path.join("bin", "ctssnode")


def find() -> str:
    """Prefers the wheel's own, whose folder is on PATH only in an activated environment."""
    for path in _bundled():
        if os.access(path, os.X_OK):
            return os.path.realpath(path)
    found = shutil.which("ctssnode")
    if found is None:
        raise HelperError(
            "the program ctssnode is not on PATH; install it, or a wheel that has it")
    return os.path.abspath(found)


def _bundled() -> list[str]:
    """A __del__ at exit may get here, when glob and the built-in open no longer work."""
    site = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
    for name in os.listdir(site) if os.access(os.path.join(site, ""), os.R_OK) else []:
        record = os.path.join(site, name, "RECORD")
        if not name.startswith("ctssnode-") or not os.path.isfile(record):
            continue
        with io.open(record, encoding="utf-8", newline="") as rows:
            for row in csv.reader(rows):
                if row and row[0].endswith(_NAME):
                    # pip install --target moves it after writing the record.
                    return [os.path.join(site, _NAME), os.path.join(site, row[0])]
    return []
