import os
import shutil
import subprocess
import tempfile

import pytest

from scene import ROOT, Program


@pytest.fixture(scope="session", autouse=True)
def binary():
    """Builds ctssnode, and puts it and the package where programs find them."""
    with tempfile.TemporaryDirectory(prefix="ctssnode-test-") as folder:
        os.chmod(folder, 0o755)  # some tests run it as another user
        subprocess.run(["go", "build", "-buildvcs=false", "-o", folder, "./cmd/ctssnode"],
                       cwd=ROOT, check=True)
        shutil.copytree(ROOT / "python" / "ctssnode", f"{folder}/lib/ctssnode")
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("PATH", folder, prepend=os.pathsep)
            patch.setenv("PYTHONPATH", f"{folder}/lib")
            patch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
            patch.setenv("CTSS_FLOCK_DIR", f"{folder}/lines")
            yield f"{folder}/ctssnode"


@pytest.fixture
def path():
    with tempfile.TemporaryDirectory(prefix="ctssnode-test-") as folder:
        yield f"{folder}/file"


@pytest.fixture
def start(path):
    """Starts Python programs, in which ctssnode is imported and path is set."""
    programs = []

    def start(code, **options):
        programs.append(Program(code, path, **options))
        return programs[-1]

    yield start
    for program in programs:
        program.close()
