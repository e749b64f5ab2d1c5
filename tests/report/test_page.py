"""The report as a reader gets it: opened in Chromium."""

import html
import json
import os
import re
import shutil
import subprocess
import warnings

import pytest

import toricdesign as td
from tests.bridges.support import missing
from tests.support import matrix_of
from toricdesign.bridges.m2.script import m2_script

# The page itself may run no script, so one outside it measures it in a frame of each width.
PROBE = """<!DOCTYPE html><meta charset="utf-8">
<iframe width="1200" height="900" srcdoc="{page}"></iframe>
<iframe width="340" height="700" srcdoc="{page}"></iframe>
<output></output>
<script>
onload = () => {{
  const views = [...document.querySelectorAll("iframe")].map(frame => {{
    const page = frame.contentDocument, all = selector => [...page.querySelectorAll(selector)];
    all("details").forEach(details => details.open = true);
    return {{
      title: page.title,
      overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
      styled: frame.contentWindow.getComputedStyle(page.body).maxWidth != "none",
      sections: Object.fromEntries(all("section").map(s => [s.id, s.innerText])),
      images: all("img").map(i => [i.naturalWidth, i.getBoundingClientRect().width, i.alt]),
      tags: [...new Set(all("body *").map(element => element.localName))],
      links: all("[src], [href]").map(e => (e.src || e.href).slice(0, 5)),
      code: all("code").map(code => code.textContent),
      headers: all("#design th").map(cell => cell.textContent),
    }};
  }});
  document.querySelector("output").textContent = JSON.stringify(views);
}};
</script>"""
BROWSERS = ["chromium", "chromium-browser", "google-chrome"]
FLAGS = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
FLAGS += " --disable-component-update --disable-sync"
TAGS = "main h1 h2 section div p dl dt dd details summary table thead tbody tr th td img pre code"
TAGS += " footer caption cite"


@pytest.fixture
def opened(tmp_path):
    """Write a report, check its layout wide and narrow, and give what the wide view holds."""
    browser = next(filter(None, map(shutil.which, BROWSERS)), None) or missing("Chromium")

    def open_report(matrix, **options):
        td.write_report(matrix, tmp_path / "report.html", **options)
        page = (tmp_path / "report.html").read_text(encoding="utf-8")
        probe = tmp_path / "probe.html"
        probe.write_text(PROBE.format(page=html.escape(page)), encoding="utf-8")
        as_root = ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
        command = [browser, *FLAGS.split(), *as_root, f"--user-data-dir={tmp_path / 'profile'}"]
        command += ["--dump-dom", probe.as_uri()]
        dom = subprocess.run(
            command, capture_output=True, encoding="utf-8", timeout=100, check=True
        )
        views = json.loads(html.unescape(re.search("<output>(.*?)</output>", dom.stdout)[1]))
        for view in views:
            assert view["styled"] and view["overflow"] == 0
            assert set(view["tags"]) <= set(TAGS.split()) and set(view["links"]) <= {"data:"}
            assert all(natural and shown > 280 and alt for natural, shown, alt in view["images"])
        return views[0]

    return open_report


def test_a_box_behnken_design(opened):
    X = matrix_of("box-behnken15.csv", "quadratic")
    page = opened(X)
    text = page["sections"]
    assert "still does if it loses any one run" in text["verdict"]
    assert "runs 1 and 4" in text["verdict"] and "98.14%" in text["verdict"]
    assert "A^2" in text["design"] and page["headers"] == ["run", "A", "B", "C"]
    assert "384 of 3,003" in text["comparison"] and "median random" in text["comparison"]
    assert "94.29%" in text["losses"] and "13, 14, 15" in text["critical"]
    assert "x13 - x14" in text["circuits"] and "10 circuits" in text["circuits"]
    assert len(page["images"]) == 3
    assert "td.write_report" in page["code"][0] and page["code"][1] == m2_script(X).rstrip()
    assert not any("Left out" in words or "about" in words for words in list(text.values())[:-1])


def test_names_stay_text(opened):
    names = ["<script>alert(1)</script>", '"><b x="', "$\\frac{$ &amp; </code></pre>", "W" * 300]
    levels = ["<i>low", "</td><a href=x>"]
    with warnings.catch_warnings(action="ignore"):
        design = td.full_factorial(**dict.fromkeys(names, levels)).take([0, 3, 5, 6, 9, 15])
    page = opened(design, title="</title><h3>& \udcff", command="</code><b>")
    assert page["headers"] == ["run", *names] and page["title"] == "</title><h3>& \\udcff"
    assert page["code"][0] == "</code><b>" and levels[1] in page["sections"]["design"]


def test_an_inestimable_design(opened):
    text = opened(matrix_of("pb8.csv", "2fi"))["sections"]
    assert "cannot estimate the model" in text["verdict"] and "21 more runs" in text["verdict"]
    assert "A, B:G" in text["gaps"]
    assert "Left out" in text["comparison"] and "Left out" in text["losses"]


def test_a_saturated_raw_matrix(opened):
    text = opened([[1, 0], [1, 10**400]])["sections"]
    assert "no run to spare" in text["verdict"] and "no circuit" in text["circuits"]
    assert "no candidate runs" in text["comparison"]


def test_a_large_design_labels_its_estimates(opened):
    text = opened(matrix_of("2^9"))["sections"]
    assert "not ruled out" in text["verdict"] and "Going by estimates" in text["verdict"]
    assert "an estimate from" in text["comparison"] and "95% interval" in text["losses"]
    assert "Left out" in text["critical"] and "Left out" in text["circuits"]
    assert "The first 300 of the 512 runs" in text["design"]
