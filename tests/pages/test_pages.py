"""The review page and the viewer, used as a person would. LODE_PROGRAM names the program."""

import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

from browser import CHROMIUM, Browser

HOSTILE = "</script><b>x"


def lode(*words):
    return subprocess.run(
        [os.environ["LODE_PROGRAM"], *map(str, words)], check=True, capture_output=True, text=True
    ).stdout


def box(name, x, y, **more):
    return {"class": name, "center": [x, y, -1], "size": [4, 2, 1.5], "yaw": 0} | more


@unittest.skipUnless(CHROMIUM.exists(), "SKIPPED (no Chromium): the pages in a browser")
class Pages(unittest.TestCase):
    """Three scans: a given box, a track behind the sensor, and a box of a class with a hostile name."""

    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)))
        self.drive, self.labels, self.page = (self.folder / name for name in ("drive", "labels", "page.html"))
        for folder in (self.drive / "scans", self.labels):
            folder.mkdir(parents=True)
        (self.drive / "times.txt").write_text("0\n0.1\n0.2\n")
        for scan in range(3):
            rows = [f"{x} {y} -1 {(x + y) % 7}\n" for x in range(-40, 40) for y in range(-20, 20)]
            (self.drive / f"scans/{scan}.csv").write_text("".join(rows))
            boxes = [box("Car", 20, 0), box("Car", scan - 35, 5, score=0.9, track=4, velocity=[10, 0])]
            self.write_labels(scan, boxes + [box(HOSTILE, 5, -9, score=0.4)] * (scan == 1))
        self.browser = Browser(self.folder)
        self.addCleanup(self.browser.close)

    def tearDown(self):
        self.assertEqual(
            self.browser.value(
                "[document.querySelectorAll('b').length, performance.getEntriesByType('resource').length]"
            ),
            [0, 0],
        )
        self.assertEqual(self.browser.errors, [])

    def write_labels(self, scan, boxes):
        (self.labels / f"{scan}.json").write_text(json.dumps({"boxes": boxes}))

    def show(self, command):
        lode(command, self.drive, "--labels", self.labels, "--out", self.page)
        self.browser.open(self.page)

    def save(self):
        self.browser.press("s")
        self.browser.wait_for((self.folder / "decisions.json").exists)
        return json.loads((self.folder / "decisions.json").rename(self.drive / "decisions.json").read_text())[
            "decisions"
        ]

    def test_keys_decide_a_reload_keeps_that_and_lode_reads_the_saved_file(self):
        browser = self.browser
        self.show("review")
        self.assertEqual(browser.text(".card .name"), f"{HOSTILE} · score 0.40")
        browser.press("a", "r", "u", "u")
        self.assertEqual(browser.text("#progress"), "0 accepted, 0 rejected, 2 open")
        browser.press("r")
        browser.open(self.page)
        self.assertEqual(browser.text("#progress"), "0 accepted, 1 rejected, 1 open")
        browser.screenshot("review")
        self.assertEqual([each["verdict"] for each in self.save()], ["reject"])

        # A new page has only what is open, and its file holds the earlier decision too.
        self.show("review")
        self.assertIn("3 scans", browser.text(".card .facts"))
        browser.click("#accept")
        decisions = self.save()
        self.assertEqual(
            [(each["verdict"], len(each["boxes"])) for each in decisions], [("reject", 1), ("accept", 3)]
        )
        checked = lode("data", "check", self.drive)
        self.assertIn("1 accepted and 1 rejected", checked)
        self.assertIn("3 Car", checked)

    def test_a_click_selects_and_a_number_changes_the_class(self):
        self.show("review")
        self.browser.click(".card:nth-child(2)")
        self.browser.press("1")
        self.assertEqual([(each["class"], each["track"]) for each in self.save()], [(HOSTILE, 4)])

    def test_of_two_thousand_cards_only_those_in_sight_are_drawn(self):
        self.write_labels(0, [box("Car", 5 * (n % 50), 3 * (n // 50), score=0.5) for n in range(2000)])
        self.show("review")
        self.browser.value("scrollTo(0, document.body.scrollHeight)")
        self.browser.wait_for(
            lambda: self.browser.value("!!document.querySelector('.card:last-child canvas')")
        )
        self.assertEqual(self.browser.value("document.querySelectorAll('.card').length"), 2002)
        self.assertLess(self.browser.value("document.querySelectorAll('canvas').length"), 100)

    def test_the_viewer_shows_all_describes_a_track_plays_and_filters(self):
        browser = self.browser
        self.show("view")
        canvas = browser.value("element('boxes').getBoundingClientRect().toJSON()")
        outlines = browser.value("drawn")
        self.assertEqual(len(outlines), 2)
        for each in outlines:
            self.assertTrue(each["top"] > 0 and each["bottom"] < canvas["height"])
        browser.click_at(outlines[1]["left"] + 2, canvas["y"] + outlines[1]["top"] + 2)
        self.assertIn("Centre -35.00, 5.00, -1.00", browser.text("#details"))
        browser.click("#play")
        browser.wait_for(lambda: browser.value("element('frame').value") == "2")
        self.assertIn("Centre -33.00", browser.text("#details"))
        self.assertIn("Track 4\nSpeed 10.0 m/s", browser.text("#details"))
        self.assertEqual(
            browser.value("trailOf(currentFrame().boxes[1]).map((point) => point[0])"), [-33, -34, -35]
        )

        browser.press("ArrowLeft")
        browser.click("#classes label:nth-child(2)")
        self.assertEqual(browser.value("drawn.map((each) => each.shown.name)"), [HOSTILE])
        pixels = "(draw(), element('points').toDataURL())"
        by_height = browser.value(pixels)
        browser.value("element('colour').selectedIndex = 1")
        self.assertNotEqual(browser.value(pixels), by_height)
        browser.screenshot("viewer")
