import os
import re
import subprocess
import sys

from tests.support import ROOT


def script(name, *arguments, cwd):
    command = [sys.executable, ROOT / "examples" / name, *arguments]
    environment = os.environ | {"PYTHONIOENCODING": "utf-8"}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_paper_is_reproduced(tmp_path):
    text = script("reproduce_paper.py", "--starts", "100", "--output", "figures", cwd=tmp_path)
    for kind in "Example", "Table":
        assert re.findall(rf"^{kind} (\d)", text, re.MULTILINE) == list("12345678")
    assert text.count("differs:") == 7 and "UNEXPLAINED" not in text
    assert re.search(r"0.0: 6, 0.6: 48, 0.8: 12 +same", text)
    assert re.search(r"\{7, 10\} +\{7, 11\}", text)
    assert re.findall(r"at every end +\d+ +(\d+) +same", text) == ["4", "12", "32"]
    figures = list((tmp_path / "figures").iterdir())
    assert len(figures) == 6 and all(f.read_bytes().startswith(b"\x89PNG") for f in figures)


def test_the_readme_picture_is_drawn(tmp_path):
    script("readme_picture.py", "picture.svg", cwd=tmp_path)
    assert "91%" in (tmp_path / "picture.svg").read_text(encoding="utf-8")
