"""Finds the ctssnode program."""

from __future__ import annotations

import csv
import glob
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
    site = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
    for record in glob.glob(os.path.join(glob.escape(site), "ctssnode-*.dist-info", "RECORD")):
        with open(record, encoding="utf-8", newline="") as rows:
            for row in csv.reader(rows):
                if row and row[0].endswith(_NAME):
                    # pip install --target moves it after writing the record.
                    return [os.path.join(site, _NAME), os.path.join(site, row[0])]
    return []
