import re
import sys
from pathlib import Path

from support import run

PAGE = Path(__file__).parents[3] / "docs" / "python.md"


def test_every_example_on_the_page_passes(tmp_path):
    """Blocks with a title are saved under it; the other Python blocks form one test file."""
    source = ""
    for language, title, body in re.findall(
        r"(?ms)^```(\w+)(?: title=(\S+))?\n(.*?)^```$", PAGE.read_text(encoding="utf-8")
    ):
        if title:
            (tmp_path / title).write_text(body)
        elif language == "python":
            source += body + "\n\n"
    (tmp_path / "test_page.py").write_text(source)

    without_interception = [] if sys.platform == "linux" else ["-k", "not absolute_path"]
    done = run(sys.executable, "-m", "pytest", "-q", *without_interception, cwd=tmp_path, text=True)

    tests = len(re.findall(r"def test_", source))
    passed = f"{tests} passed" if sys.platform == "linux" else f"{tests - 1} passed, 1 deselected"
    assert f"\n{passed} in " in done.stdout, done.stdout
