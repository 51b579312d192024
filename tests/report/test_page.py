import base64
import html
import json
import os
import re
import shutil
import subprocess
from xml.etree import ElementTree

import pytest

from sumo_ctm_control import Plan, validate, write_results
from tests.report.roads import HOSTILE, named_road

_FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--window-size=800,1000"),
)
_PROBE = """<script>
addEventListener("load", () => {
  const texts = (query) => [...document.querySelectorAll(query)].map((node) => node.textContent);
  document.body.dataset.probe = JSON.stringify({
    scripts: document.scripts.length,
    first: document.querySelector("main > *").id,
    title: texts("h1")[0],
    ramps: texts("#settings-table tbody th"),
    widths: [...document.images].map((image) => image.naturalWidth),
    fetched: performance.getEntriesByType("resource").length,
    overflow: document.documentElement.scrollWidth - document.documentElement.clientWidth,
  });
});
</script>"""


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    """A validation's page holds all of a comparison's. This plan fails on paper: no SUMO."""
    plan = Plan(metered=HOSTILE)
    validation = validate(named_road(HOSTILE), plan, window="16:00-16:30", demand_scale=1.2, jobs=1)
    return write_results(validation, tmp_path_factory.mktemp("page"))


def test_the_page_is_one_file_in_which_names_stay_text(page):
    text = page.read_text("utf-8")
    assert "<script" not in text
    assert all(name in html.unescape(text) for name in HOSTILE)
    assert "Do not enter these settings" in text
    sources = re.findall(r'(?:src|href)="([^"]*)"', text)
    assert len(sources) == 6
    drawn = set()
    for source in sources:
        svg = ElementTree.fromstring(base64.b64decode(source.split(";base64,")[1]))
        assert not svg.findall(".//{*}script")
        drawn |= {node.text for node in svg.findall(".//{*}text")}
    assert drawn >= {*HOSTILE[:5], "speed (km/h)", "16:30"}


def test_the_python_on_the_page_repeats_the_run(page, monkeypatch):
    monkeypatch.chdir(page.parent)
    names = {}
    exec(html.unescape(re.search("<pre>(.*?)</pre>", page.read_text("utf-8"), re.S)[1]), names)
    assert names["again"].comparison.values("plan") == names["done"].values("plan")


def test_a_real_browser_shows_and_prints_the_page(page, tmp_path):
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if browser is None:
        pytest.skip("chromium is not installed")
    # The page's policy forbids every script. Without it the probe runs, and so would a name.
    text = re.sub('<meta http-equiv="Content-Security-Policy".*>', _PROBE, page.read_text("utf-8"))
    (tmp_path / "page.html").write_text(text, "utf-8")
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    outputs = [f"--user-data-dir={tmp_path / 'profile'}", f"--print-to-pdf={tmp_path / 'page.pdf'}"]
    command = [
        browser,
        *_FLAGS,
        *as_root,
        *outputs,
        "--dump-dom",
        (tmp_path / "page.html").as_uri(),
    ]
    dom = subprocess.run(command, capture_output=True, check=True, timeout=180).stdout.decode()

    seen = json.loads(html.unescape(re.search('data-probe="([^"]*)"', dom)[1]))
    assert min(seen.pop("widths")) > 500
    assert seen == {
        "scripts": 1,
        "first": "answer",
        "title": HOSTILE[0],
        "ramps": list(HOSTILE),
        "fetched": 0,
        "overflow": 0,
    }
    assert 3 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "page.pdf").read_bytes())) <= 8
