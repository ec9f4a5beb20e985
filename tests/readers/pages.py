"""The pages in Chromium, at a desk's width and a phone's. Usage: pages.py EPHEMD [FOLDER_FOR_PICTURES]"""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from selenium import webdriver
from selenium.webdriver.common.by import By

SAMPLE = Path(__file__).parents[2] / "samples/close-approaches.tle"
NAME = "<img src=x onerror=alert(1)>"
CONFIG = """database.path = 'state.db'
output.folder = 'out'
ephemeris.span = '1h'
screening = { protect = [99010], within = '900km', html = 'screening.html' }
"""
WIDTHS = {"desk": 1200, "phone": 375}


def make_pages(ephemd: str, folder: Path) -> None:
    (folder / "ephemd.toml").write_text(CONFIG)
    (folder / "sets.tle").write_text(SAMPLE.read_text().replace("SIMULATED 99013", NAME))

    def run(*words: str) -> str:
        command = [ephemd, *words, "--config", "ephemd.toml", "--log-level", "error"]
        return subprocess.check_output(command, cwd=folder, text=True)

    run("process", "sets.tle")
    encounter = json.loads(run("alerts", "--format", "json").splitlines()[0])["encounter"]
    run("encounter", encounter, "--html", "encounter.html")
    run("avoid", encounter, "--html", "avoid.html")
    run("screen", "--burn", "99010,2025-01-11,0,0.05,0", "--html", "trial.html")
    page = (folder / "screening.html").read_text()
    (folder / "old.html").write_text(re.sub(r'data-written="\d+"', 'data-written="1.7e12"', page))


def start_browser(profile: Path) -> webdriver.Chrome:
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium") or sys.exit("install chromium")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync hide-scrollbars"
    for flag in (flags + " no-sandbox" * (os.geteuid() == 0)).split():
        options.add_argument(f"--{flag}")
    options.add_argument(f"--user-data-dir={profile}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    driver = shutil.which("chromedriver") or sys.exit("install chromium-driver")
    return webdriver.Chrome(options, webdriver.ChromeService(driver))


def check_screening(browser: webdriver.Chrome, folder: Path) -> None:
    def find(selector: str) -> list:
        return browser.find_elements(By.CSS_SELECTOR, selector)

    def column(index: int) -> list[str]:
        cells = find(f".sortable tbody tr:not([hidden]) td:nth-child({index})")
        return [cell.get_attribute("textContent") for cell in cells]

    browser.get((folder / "screening.html").as_uri())
    headings = [one.text for one in find("h2")]
    assert headings[:4] == ["Open alerts", "Coverage", "Timeline", "Approaches"], headings
    assert len(column(1)) == 3 < sum(map(int, column(6))) == len(find(".timeline a"))
    assert f"99013 {NAME}" in column(1) and not find("img") and not find("#age.notice")

    for expected in ([0.02, 0.4, 3.0], [3.0, 0.4, 0.02]):
        find(".sortable th")[2].click()
        assert [round(float(km), 2) for km in column(3)] == expected, column(3)
    find(".sortable th")[1].click()
    assert column(1)[-1].startswith("99011")
    find("input")[0].send_keys("simulated 99012")
    assert column(1) == ["99012 SIMULATED 99012"]

    assert not find("details[open]")
    find(".sortable tr:not([hidden]) a")[0].click()
    find(".timeline a.grave")[0].click()
    opened = ["pair-99010-99011", "pair-99010-99012"]
    assert [one.get_attribute("id") for one in find("details[open]")] == opened
    assert find("#pair-99010-99011 svg")[0].is_displayed()
    browser.refresh()
    assert len(column(1)) == 1 and len(find("details[open]")) == 2

    browser.get((folder / "old.html").as_uri())
    assert "may have stopped" in find("#age.notice")[0].text


def main(ephemd: str, folder: Path, pictures: Path) -> None:
    make_pages(str(Path(ephemd).resolve()), folder)
    with start_browser(folder / "profile") as browser:
        for device, width in WIDTHS.items():
            screen = {"width": width, "height": 1100, "deviceScaleFactor": 1, "mobile": False}
            browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
            for name in ("screening", "encounter", "avoid", "trial"):
                browser.get((folder / f"{name}.html").as_uri())
                assert browser.execute_script("return document.body.scrollWidth") <= width, name
                browser.save_screenshot(pictures / f"{name}-{device}.png")
            check_screening(browser, folder)
            # A refused script or anything fetched would show here.
            assert not (log := browser.get_log("browser")), log
            print(f"ok: the pages fit and work at {width} pixels")


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    with TemporaryDirectory() as temporary:
        main(sys.argv[1], Path(temporary), Path((sys.argv[2:] or [temporary])[0]))
