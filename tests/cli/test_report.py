import html
import re
import shlex
import shutil

from tests.support import run, run_json, source


def test_the_command_on_the_page_makes_the_page_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(source("bibd12.csv"), "it's $HOME.csv")
    options = ("--model", "C(A) + B", "--drop", "2", "--header", "--seed", "4", "--jobs", "1")
    assert "written to" in run("report", "-o", "a b.html", "it's $HOME.csv", *options).stdout
    page = (tmp_path / "a b.html").read_text(encoding="utf-8")
    (tmp_path / "a b.html").unlink()
    program, *words = shlex.split(html.unescape(re.search("<code>(.*?)</code>", page)[1]))
    assert (program, words[1]) == ("toricdesign", "it's $HOME.csv")
    run(*words)
    assert (tmp_path / "a b.html").read_text(encoding="utf-8") == page


def test_json(tmp_path):
    found = run_json("report", "2x3", "-o", tmp_path / "a.html", "--title", "Trial 7")
    assert (found["runs"], found["breakdown"], found["left_out"]) == (6, 2, {})
    assert "<h1>Trial 7</h1>" in (tmp_path / "a.html").read_text(encoding="utf-8")


def test_a_bad_destination_is_refused(tmp_path):
    assert ".html" in run("report", "2^12", "-o", tmp_path / "a.pdf", status=2).stderr
    assert "does not exist" in run("report", "2^12", "-o", tmp_path / "no/a.html", status=2).stderr
    assert not list(tmp_path.iterdir())
