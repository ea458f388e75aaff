"""How long the service's page takes to open, over years of made-up events. It needs Playwright and Chromium.

python scripts/benchmark_page.py vtest.avi [--years 10] [--screens FOLDER]
"""

import shutil
import sqlite3
import subprocess
import sys
import threading
import time
from contextlib import closing
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import click
import numpy as np
from benchmark_service import jpegs_of, start_cameras
from playwright.sync_api import sync_playwright

from pvqcv.service.database._calendar import start_of
from pvqcv.service.database._names import register_cameras, register_shapes
from pvqcv.service.database._store import Store
from pvqcv.service.database._versions import QUARTER, STAY_LIMITS

EVENTS_A_DAY, ROUNDS = 10_000, 5
LINE, ZONE = [0.5, 0.2, 0.5, 0.9], [0.6, 0.25, 0.95, 0.25, 0.95, 0.7, 0.6, 0.7]
SHAPES: dict[str, Any] = {
    "front": {"lines": {"entrance": LINE}, "zones": {"desk": ZONE}},
    "side": {"lines": {"ramp": LINE}, "zones": {}},
}
CONFIG = f"""
[cameras.front]
source = "http://127.0.0.1:PORT/0"
lines.entrance = {LINE}
zones.desk = {ZONE}
[cameras.side]
source = "http://127.0.0.1:PORT/1"
lines.ramp = {LINE}
[areas.library]
lines = {{front = ["entrance"], side = ["ramp"]}}
capacity = 400
"""
_VISITS = [("front", "entrance", 0.55, 1500), ("side", "ramp", 0.25, 1500), ("front", "desk", 0.2, 80)]


def events_of(day: date, random: np.random.Generator) -> list[tuple[Any, ...]]:
    """Visits around two rushes, with fewer at the weekend. A share of the exits is missed."""
    events: list[tuple[Any, ...]] = []
    for camera, shape, share, stay in _VISITS:
        visits = round(
            share * EVENTS_A_DAY / 2 * (1.12 if day.weekday() < 5 else 0.7) * random.normal(1, 0.05)
        )
        hours = random.normal(random.choice([11.0, 16.5], visits), 1.8).clip(4, 22)
        starts, stays = start_of(day, None) + 3600 * hours, random.exponential(stay, visits)
        first, last = ("enter", "exit") if shape == "desk" else ("in", "out")
        events += [(start, camera, shape, first, None) for start in starts.tolist()]
        ends = zip((starts + stays).tolist(), stays.tolist(), strict=True)
        exits = [(end, camera, shape, last, dwell if last == "exit" else None) for end, dwell in ends]
        events += exits[random.integers(visits // 100) :]
    return sorted(each for each in events if each[0] < time.time())


def fill(path: Path, years: float) -> None:
    days = [date.today() - timedelta(back) for back in range(round(365.25 * years), -1, -1)]
    days, random = [day for day in days if day != date.today() - timedelta(9)], np.random.default_rng(0)
    with closing(Store(path)) as store:
        register_cameras(store, dict.fromkeys(SHAPES, ""), 0)
        for camera, shapes in SHAPES.items():
            register_shapes(store, camera, shapes, None, 0)
            for day in days:
                end = min(start_of(day + timedelta(1), None), time.time())
                store.put("uptime", camera, start_of(day, None), end)
    rows = f"SELECT camera, CAST(time / {QUARTER} AS INTEGER), shape, {{}} FROM events WHERE id > ? {{}}"
    length = " + ".join(f"(dwell >= {limit})" for limit in STAY_LIMITS)
    counts = rows.format("kind, count(*)", "GROUP BY 1, 2, 3, 4")
    stays = rows.format(f"{length}, count(*), sum(dwell)", "AND dwell GROUP BY 1, 2, 3, 4")
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA synchronous = OFF")
        for day in days:
            with database:
                last = database.execute("SELECT coalesce(max(id), 0) FROM events").fetchone()
                database.executemany(
                    "INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?)", events_of(day, random)
                )
                database.execute(f"INSERT OR IGNORE INTO counts {counts}", last)
                database.execute(f"INSERT OR IGNORE INTO stays {stays}", last)


def measure(url: str, screens: Path | None) -> None:
    """Each opening has a new browser context, and so nothing cached."""
    seconds: dict[str, list[float]] = {}
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for number in range(ROUNDS):
            width = 1280 if number else 390
            page = browser.new_page(viewport={"width": width, "height": 900})
            for period in "Day", "Week", "Month", "Year":
                started = time.perf_counter()
                page.goto(url) if period == "Day" else page.get_by_label(period, exact=True).check()
                title = "Today" if period == "Day" else f"This {period.lower()}"
                shown = f"document.getElementById('title').textContent.startsWith('{title}')"
                while not page.evaluate(f"new Promise((done) => requestAnimationFrame(() => done({shown})))"):
                    pass
                seconds.setdefault(period, []).append(time.perf_counter() - started)
                if screens and number < 2:
                    time.sleep(2)
                    page.screenshot(path=screens / f"{period}-{width}.png", full_page=True)
            page.context.close()
    for period, times in seconds.items():
        name = "opening the overview" if period == "Day" else f"choosing the {period.lower()}"
        print(f"{name}: median {np.median(times):.2f} s, slowest {max(times):.2f} s")


@click.command()
@click.argument("video", type=click.Path(exists=True, dir_okay=False))
@click.option("--years", default=10.0, show_default=True)
@click.option("--cache", type=Path, default=Path("out/benchmark"), help="For the database.")
@click.option("--screens", type=Path, help="Save each screen in this folder.")
def main(video: str, years: float, cache: Path, screens: Path | None) -> None:
    cache.mkdir(parents=True, exist_ok=True)
    config = cache / f"{years:g}-years-until-{date.today()}.toml"
    if not config.exists():
        fill(config.with_suffix(".sqlite"), years)
    config.write_text(CONFIG.replace("PORT", str(start_cameras(jpegs_of(video), drop_out=False))))
    command, started = (
        [sys.executable, "-m", "pvqcv", "serve", str(config), "--port", "0"],
        time.perf_counter(),
    )
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as service:
        assert service.stderr
        try:
            url = service.stderr.readline().split()[-1]
            megabytes = config.with_suffix(".sqlite").stat().st_size / 1e6
            print(f"starting on {megabytes:.0f} MB: {time.perf_counter() - started:.1f} s")
            threading.Thread(target=service.stderr.read, daemon=True).start()
            time.sleep(10)
            measure(url, screens)
        finally:
            service.terminate()


if __name__ == "__main__":
    main()
