"""The report in a real browser, wide and narrow."""

import json
import os
import re
import shutil
import subprocess

import pytest

from optik.formulations.samples import sample_path
from support import run_command

# Headless Chromium has a least window width, so the page is measured in a frame of a given width.
FRAME = """<body style="margin:0"><iframe src="report.html" style="border:0;width:%dpx;height:900px"
onload="const page = this.contentDocument, top = id => page.getElementById(id).offsetTop;
document.title = JSON.stringify({
  overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  images: [...page.images].map(image => image.naturalWidth),
  tops: ['answer', 'plots', 'tables', 'model', 'certificate', 'crosscheck'].map(top),
  figure: page.querySelector('dd').getBoundingClientRect().bottom})"></iframe>"""


@pytest.mark.slow
@pytest.mark.parametrize("width", [1280, 360])
def test_the_page_fits_and_shows_the_answer_first(width, tmp_path, capsys):
    browser = shutil.which("chromium") or pytest.skip("Chromium is not installed")
    shares = sample_path("brazil-seven-stocks.csv")
    report = ["--check", "--report", tmp_path / "report.html"]
    assert run_command(capsys, "portfolio", shares, "--risk-tolerance", 0.1, *report)[0] == 0
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert re.findall(r'<script|<link|url\(|(?:src|href)="(?!data:)', page) == []
    (tmp_path / "frame.html").write_text(FRAME % width)
    flags = ["--headless", "--allow-file-access-from-files", f"--user-data-dir={tmp_path}/profile"]
    flags += ["--disable-background-networking", "--disable-dev-shm-usage", "--dump-dom"]
    flags += ["--no-sandbox"] if os.geteuid() == 0 else []
    command = [browser, *flags, (tmp_path / "frame.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=180, check=True).stdout
    measured = json.loads(re.search(r"<title>(.*?)</title>", shown)[1])
    assert measured["overflow"] == 0
    assert min(measured["images"]) > 0
    assert measured["tops"] == sorted(measured["tops"])
    assert measured["figure"] < 400
