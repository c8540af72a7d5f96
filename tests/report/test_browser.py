"""The page as a browser lays it out, at desktop and phone widths."""

import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

import trophic_bayes as tb

BROWSER = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
pytestmark = pytest.mark.skipif(not BROWSER, reason="Chromium is not installed")

# The report allows no script, so a page around it does the measuring.
MEASURE = """<!doctype html><iframe src="report.html" width="{width}" height="{height}"></iframe>
<script>onload = () => {{
  const page = frames[0].document, images = [...page.images];
  document.body.textContent = JSON.stringify({{
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    answerBottom: page.querySelector(".answer").getBoundingClientRect().bottom,
    basisBottom: page.querySelector(".basis").getBoundingClientRect().bottom,
    images: images.length,
    broken: images.filter(image => !image.naturalWidth || !image.alt).length,
    narrowest: Math.min(...images.map(image => image.width)),
    deadLinks: [...page.links].filter(a => !page.querySelector(a.getAttribute("href"))).length,
  }});
}}</script>"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    tb.Results.open(Path(__file__).parents[1] / "fixtures" / "format_1").report(folder)
    return folder


def browse(folder, page, *flags):
    quiet = ["gpu", "quic", "background-networking", "component-update", "sync"]
    command = [BROWSER, "--headless", "--no-first-run", f"--user-data-dir={folder / 'profile'}"]
    command += [f"--disable-{feature}" for feature in quiet]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--no-sandbox")
    command += [*flags, (folder / page).as_uri()]
    return subprocess.run(command, capture_output=True, text=True, timeout=180, check=True).stdout


@pytest.mark.parametrize(("width", "height"), [(1280, 720), (375, 667)])
def test_the_answer_is_on_the_first_screen_and_nothing_overflows(folder, width, height):
    (folder / "measure.html").write_text(MEASURE.format(width=width, height=height))
    dom = browse(folder, "measure.html", "--allow-file-access-from-files", "--dump-dom")
    seen = json.loads(html.unescape(re.search(r"<body>(.*?)\s*</body>", dom, re.S)[1]))
    assert seen["overflow"] == seen["broken"] == seen["deadLinks"] == 0
    assert seen["images"] >= 8
    assert seen["narrowest"] > 320
    assert seen["basisBottom" if width > 1000 else "answerBottom"] < height


def test_it_prints_and_needs_no_network(folder):
    browse(folder, "report.html", f"--print-to-pdf={folder / 'report.pdf'}")
    assert 3 < len(re.findall(rb"/Type /Page\b", (folder / "report.pdf").read_bytes())) < 20
    page = (folder / "report.html").read_text()
    assert all(
        link.startswith(("#", "data:")) for link in re.findall(r'(?:src|href)="([^"]*)', page)
    )
