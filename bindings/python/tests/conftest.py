import os
import shutil

import pytest


@pytest.fixture(autouse=True)
def path_is_left_as_found():
    before = os.environ["PATH"]
    yield
    assert os.environ["PATH"] == before


@pytest.fixture
def real_tool(tmp_path):
    """Installs `tool`, which says that it is the real one."""
    script = tmp_path / "real" / "tool"
    script.parent.mkdir()
    script.write_text('#!/bin/sh\necho real "$@"\n')
    script.chmod(0o755)
    with pytest.MonkeyPatch.context() as patcher:
        patcher.setenv("PATH", str(script.parent), prepend=os.pathsep)
        yield


@pytest.fixture
def real(real_tool):
    """The real `tool`'s path."""
    return shutil.which("tool")
