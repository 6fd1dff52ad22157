"""Uses report.html in headless Chromium as a reader would. The pages are those of cases.c."""

import json
import os
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path
from urllib.parse import unquote, urlparse

from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By
from selenium.webdriver.support.ui import Select, WebDriverWait

FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
         "--disable-component-update", "--disable-sync", "--disable-dev-shm-usage", "--window-size=1200,900"]
PLAY = "\u25b6\ufe0e"
PATHS = "#file-table td.path :is(a, span:not(.folder))"


def start_browser(folder):
    options = webdriver.ChromeOptions()
    options.binary_location = os.environ["CHROMIUM"]
    # Chromium's sandbox does not start as root.
    for flag in FLAGS + [f"--user-data-dir={folder}/profile"] + ["--no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    return webdriver.Chrome(service=Service(os.environ["CHROMEDRIVER"]), options=options)


class Page(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        folder = tempfile.TemporaryDirectory(prefix="salvor-test-", ignore_cleanup_errors=True)
        cls.addClassCleanup(folder.cleanup)
        cls.folder = Path(folder.name).resolve()
        subprocess.run(["tests/report/html/make-pages", cls.folder], check=True)
        cls.browser = start_browser(cls.folder)
        cls.addClassCleanup(cls.browser.quit)

    def open(self, name):
        self.page = self.folder / name / "report.html"
        self.browser.get(self.page.as_uri())

    def requests(self):
        events = [json.loads(entry["message"])["message"] for entry in self.browser.get_log("performance")]
        return [event["params"]["request"]["url"] for event in events
                if event["method"] == "Network.requestWillBeSent"
                and event["params"]["documentURL"] == self.page.as_uri()]

    def tearDown(self):
        """Whatever a test did, the console stays empty and nothing but local files is asked for."""
        self.assertEqual(self.browser.get_log("browser"), [])
        requests = self.requests()
        self.assertIn(self.page.as_uri(), requests)
        local = ("data:", self.page.parent.as_uri())
        self.assertEqual([url for url in requests if not url.startswith(local)], [])

    def emulate(self, command, **settings):
        self.browser.execute_cdp_cmd(f"Emulation.{command}", settings)

    def find(self, selector):
        return self.browser.find_element(By.CSS_SELECTOR, selector)

    def each(self, selector, expression="element.textContent"):
        script = f"return [...document.querySelectorAll(arguments[0])].map((element) => {expression})"
        return self.browser.execute_script(script, selector)

    def click(self, section, label):
        control = self.browser.find_element(By.XPATH, f"//*[@id='{section}']//button[.='{label}']")
        self.browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", control)
        control.click()

    def choose(self, menu, value):
        Select(self.find(f"#{menu}")).select_by_value(value)

    def press(self, *keys):
        ActionChains(self.browser).send_keys(*keys).perform()

    def wait(self, condition):
        return WebDriverWait(self.browser, 60, 0.02).until(lambda _: condition())

    def first_picture(self):
        self.browser.execute_script("document.getElementById('gallery').scrollIntoView()")
        self.wait(lambda: self.each("#gallery img", "element.complete")[0])
        return self.each("#gallery img", "[element.src, element.naturalWidth]")[0]

    def test_the_verdict_needs_no_script(self):
        self.emulate("setScriptExecutionDisabled", value=True)
        self.addCleanup(self.emulate, "setScriptExecutionDisabled", value=False)
        self.open("card")
        self.assertEqual(self.find("h1").text, "The card is failing: 2.0 KiB of it could not be read.")
        self.assertIn("Both volumes are damaged.", self.find(".verdict p").text)
        self.assertEqual(self.each(".counts strong"), ["36", "1", "2", "1"])
        self.assertEqual(self.each(".counts .genres")[2], "1 photo and 1 film")
        self.assertIn("vol1/deleted/", self.find(".shelves").text)
        self.assertIn("salvor rebuild out/case.db -o repaired.img", self.find(".steps").text)
        self.assertIn("The boot sector or superblock is destroyed", self.find("#findings").text)
        self.assertFalse(self.find("#files").is_displayed())

    def test_filters_combine_and_clear(self):
        self.open("card")
        self.find("[data-grade=damaged]").click()
        self.assertEqual(self.each(PATHS), ["IMG_0003.JPG", "clip.mov"])
        self.assertEqual(self.each("#gallery .name"), ["IMG_0003.JPG", "clip.mov"])
        self.choose("type", "=video/quicktime")
        self.assertEqual(self.each(PATHS), ["clip.mov"])
        self.click("files", "Clear")
        self.choose("origin", "deleted")
        self.assertEqual(self.each(PATHS), ["IMG_0005.JPG", "IMG_0006.JPG"])
        self.assertEqual(self.each("#file-table a"), ["IMG_0005.JPG"], "a lost file has no link")
        self.find("#search").send_keys("dcim 06.j")
        self.assertEqual(self.each(PATHS), ["IMG_0006.JPG"])
        self.find("#search").send_keys("(")
        self.assertEqual(self.find("#matches").text, "0 of 40 files, 0 bytes")

    def test_the_pictures_follow_the_verdict_on_the_first_screen(self):
        self.open("holiday")
        self.assertEqual(self.each("main > section", "element.id"),
                         ["summary", "pictures", "steps", "files", "map", "findings", "volumes", "record"])
        self.assertTrue(self.each(".tile", "element.getBoundingClientRect().top < innerHeight")[0])
        self.assertIn("it holds 1 good photo. A folder such as folder-24777/", self.find(".shelves").text)

    def test_a_long_day_is_folded_and_tells_of_its_trouble(self):
        self.open("holiday")
        self.assertEqual(self.each(".day h3"), ["Sat, 7 Nov 2020", "Sun, 8 Nov 2020", "Mon, 7 Dec 2020"])
        self.assertEqual(self.each(".day:first-child > div > :not(h3)"),
                         ["120 photos", "1 damaged", "1 mended"])
        self.click("gallery", "Show 98 more")
        self.assertIn("IMG_0024.JPG", self.browser.switch_to.active_element.get_attribute("title"))
        self.click("gallery", "Show 2 more")
        self.assertEqual(len(self.each(".day:first-child .tile")), 121)
        self.choose("gallery-month", "December 2020")
        self.assertEqual(self.each(".tile .name, .caption > *"), ["LAST.JPG", "good", "lost folder"])
        self.find("#gallery-search").send_keys("img")
        self.assertEqual(self.find("#gallery-empty").text, "No photo or film matches.")

    def test_good_damaged_and_mended_differ_in_word_and_colour(self):
        self.open("holiday")
        self.assertEqual(self.each("#gallery-choices button"), [
            "All 126", "123 good", "1 unchecked", "1 damaged", "1 mended", f"{PLAY} 1 film"])
        self.find("#gallery-search").send_keys("img_012")
        self.assertEqual(self.each(".tile .badge"), ["damaged", "mended", "good"])
        self.assertEqual(len(set(self.each(".tile", "getComputedStyle(element).backgroundColor"))), 3)
        self.assertEqual(self.each(".tile .picture")[:2], ["JPGNo picture", "Preview only"])
        self.find("[data-grade=mended]").click()
        self.assertEqual(self.each(".tile .badge"), ["mended"])
        self.assertEqual(self.each(PATHS), ["IMG_0120-preview.jpg"])

    def test_what_is_gone_has_a_tile_only_when_asked_for(self):
        self.open("card")
        self.assertEqual(self.each(".tile.gone"), [])
        self.click("gallery-choices", "1 gone")
        self.assertEqual(self.each(".tile > *"), ["Nothing left", "IMG_0006.JPG", "gonedeleted"])

    def test_what_has_no_picture_shows_its_type_and_length(self):
        self.open("holiday")
        self.each(".day:nth-child(2)", "element.scrollIntoView()")
        self.wait(lambda: self.each(".day:nth-child(2) .picture") == [
            "", "NEF50.0 KiB", "HEIC60.0 KiB", f"{PLAY} 1:0536 bytes"])

    @unittest.skipUnless(shutil.which("ffmpeg"), "needs ffmpeg")
    def test_a_film_shows_its_first_frame_and_plays_in_the_dialog(self):
        shutil.copytree(self.folder / "holiday", self.folder / "film")
        subprocess.run(["ffmpeg", "-v", "error", "-y", "-f", "lavfi", "-i", "color=red:64x48:d=0.2",
                        "-f", "webm", self.folder / "film/vol1/files/MVI_0122.MP4"], check=True)
        self.open("film")
        self.click("gallery-choices", f"{PLAY} 1 film")
        self.assertEqual(self.wait(lambda: self.each(".tile canvas", "element.height")), [240])
        self.find(".tile").click()
        self.wait(lambda: self.each("dialog video", "element.videoWidth") == [64])

    def test_a_long_name_loses_its_middle(self):
        self.open("holiday")
        self.click("gallery-choices", "1 unchecked")
        parts = self.each(".name span", "[element.textContent, element.scrollWidth > element.clientWidth]")
        self.assertEqual(parts, [["The long way down to the harbour at dusk ", True], ["0123.JPG", False]])

    def test_the_dialog_leafs_through_the_pictures_and_leads_to_a_mended_copy(self):
        self.open("holiday")
        self.find(".tile").click()
        self.press(Keys.LEFT, Keys.RIGHT, Keys.RIGHT)
        self.assertEqual(self.find("#details-title").text, "IMG_0003.JPG")
        self.assertIn("2020-11-07 12:00:00, by the camera's clock", self.find("dialog").text)
        self.press(Keys.ESCAPE)
        self.click("gallery-choices", "1 damaged")
        self.find(".tile").click()
        self.click("details", "See the mended copy")
        self.assertIn("only the preview from inside a damaged photo", self.find(".account").text)

    def test_the_map_shows_the_pieces_of_the_selected_file(self):
        def pieces():
            return sorted(set(self.each("#map-cells [data-piece]", "element.dataset.piece")))

        self.open("card")
        self.find("#search").send_keys("b.txt")
        self.click("file-table", "Details")
        self.click("details", "2 pieces; show on the map")
        self.assertEqual(pieces(), ["1", "2"])
        self.click("map-pieces", "2: 8.0 KiB")
        self.assertIn("Bytes 1,564,672 to", self.find("#map-place").text)
        self.assertEqual(pieces(), ["2"])
        self.click("map-pieces", "Unselect")
        self.assertEqual(pieces(), [])
        self.find("#map-cells").send_keys(Keys.RIGHT)
        self.assertEqual(pieces(), ["2"], "choosing a square selects its file")

    def test_sorting_and_paging(self):
        self.open("card")
        self.click("file-table", "Size")
        self.assertEqual(self.each(PATHS)[:3], ["#0000002.031", "#0000002.031", "#0000003.031"])
        self.click("file-table", "Size")
        self.assertEqual(self.each(PATHS)[:3], ["clip.mov", "f3712.zip", "a%2Fb.txt"])
        self.assertEqual(self.each("#file-table [aria-sort=descending]"), ["Size"])
        self.click("file-table", "Next")
        self.assertEqual(self.find("#file-table .pager span").text, "26–40 of 40 files")
        self.click("file-table", "Grade")
        self.assertEqual(self.each("#file-table .badge")[:4], ["gone", "damaged", "damaged", "unchecked"])

    def test_the_keyboard_reaches_a_file_and_comes_back(self):
        self.open("card")
        for _ in range(40):
            self.press(Keys.TAB)
            if self.browser.switch_to.active_element.get_attribute("id") == "gallery-search":
                break
        self.press("0003.jpg", Keys.TAB * 6, Keys.ENTER)
        self.assertIn("2.0 KiB could not be read", self.find("dialog").text)
        self.press(Keys.ESCAPE)
        self.assertFalse(self.find("dialog").is_displayed())
        self.assertIn("IMG_0003.JPG", self.browser.switch_to.active_element.get_attribute("title"))

    def test_the_map_tells_what_is_at_a_place(self):
        self.open("card")
        uses = self.each("#map-cells i", "element.classList[0]")
        self.assertEqual(set(uses), set(self.each("#map-legend li")))
        patterns = self.each("#map-legend i:not(.unused)", "getComputedStyle(element).backgroundImage"
                             " + getComputedStyle(element).borderWidth")
        self.assertEqual(len(set(patterns)), 7, "each use must differ in more than its colour")
        self.assertIn("boot-sector (destroyed)", self.find("#map-place").text)
        ActionChains(self.browser, duration=0).move_to_element(self.find("#map-cells .unread")).perform()
        self.assertIn("IMG_0003.JPG (damaged)", self.find("#map-place").text)

    def test_the_map_zooms_and_lists_files_by_keyboard(self):
        self.open("card")
        self.find("#map-cells").send_keys(Keys.HOME, Keys.DOWN * 7, Keys.RIGHT * 17)
        self.assertIn("Bytes 1,904,640 to 1,908,735, in no volume", self.find("#map-place").text)
        self.press("+")
        self.assertIn("Bytes 1,904,640 to 1,905,151", self.find("#map-place").text)
        self.press(Keys.ENTER)
        self.assertEqual(self.each(PATHS), ["f3712.zip"])

    def test_findings_lead_to_their_files(self):
        self.open("card")
        self.find("[data-code=slot-mismatch] summary").click()
        self.assertEqual(len(self.wait(lambda: self.each("[data-code=slot-mismatch] tbody tr"))), 4)
        self.click("findings", "vol2/files/#0000005.031")
        self.assertIn("object store", self.find("dialog").text)

    def test_facts_become_columns_with_the_faulty_rows_marked(self):
        self.open("card")
        rows = self.each("#volumes .marked", "[...element.cells].map((cell) => cell.textContent)")
        self.assertIn(["stale", "1,576,960", "512", "4", "18446744073709551614"], rows)
        self.assertIn(["files/#0000004.031", "4", "5", "object store", "slot-mismatch"], rows)
        self.assertEqual(len(rows), 10)

    def test_the_three_finds_have_tables_of_their_own(self):
        self.open("finds")
        titles = self.each("#volumes summary .what")
        for title in ("VTOC sectors", "superblock replicas", "slot files in the wrong slot"):
            self.assertIn(title, titles)
        rows = self.each("#volumes .marked", "[...element.cells].map((cell) => cell.textContent)")
        self.assertIn(["#0000004.031", "4", "5"], rows)
        self.assertTrue(any(row[0] == "32" and "damaged" in row for row in rows), rows)
        self.assertTrue(any(row[0] == "8" and row[-1] == "mounted earlier" for row in rows), rows)

    def test_thumbnails_come_from_the_page_or_else_from_the_files(self):
        self.open("card")
        source, width = self.first_picture()
        self.assertEqual((source[:15], width), ("data:image/jpeg", 400))
        self.open("source-gone")
        photo = self.page.parent / "vol1/files/DCIM/IMG_0001.JPG"
        self.assertEqual(self.first_picture(), [photo.as_uri(), 400])
        self.assertIn("holds no thumbnails", self.find("#thumbnail-note").text)

    def test_hostile_names_stay_text_and_link_to_their_files(self):
        self.open("hostile")
        self.each("details", "element.open = true")
        self.wait(lambda: self.each("[data-code] tbody tr"))
        self.each(".control button", "[element.click(), document.querySelector('dialog').close()]")
        self.assertIn("<img src=x onerror=alert(2)>.txt", self.each(PATHS))
        self.assertIn("<script>alert(1)</script>", self.each("#volumes h3")[0])
        self.assertEqual(self.each("script, img, svg", "element.type"), ["application/json", "module"])
        links = self.each("#file-table a", "[element.href, element.previousSibling.innerText + element.text]")
        self.assertEqual(len(links), 17)
        for address, path in links:
            self.assertEqual(Path(unquote(urlparse(address).path)).read_text(encoding="utf-8"), path)

    def test_hostile_names_stay_text_on_tiles(self):
        self.open("hostile-photos")
        self.assertIn("<img src=x onerror=alert(2)>.txt", self.each(".tile .name"))
        self.assertEqual(len(self.each(".tile", "element.click()")), 17)
        self.assertEqual(self.each("script, img, svg", "element.type"), ["application/json", "module"])

    def test_a_leftover_in_a_healthy_volume_is_not_shown_as_damage(self):
        self.open("empty")
        self.assertEqual(self.each("#volumes .marked .badge"), ["stale"])
        self.assertEqual(self.each("#map-cells .damaged, .badge.damage"), [])

    def test_the_policy_refuses_markup_from_strings(self):
        self.open("empty")
        self.assertEqual(self.find("#matches").text, "0 files, 0 bytes")
        attempt = "try { document.body.innerHTML = '<b>'; } catch (error) { return error.name; }"
        self.assertEqual(self.browser.execute_script(attempt), "TypeError")
        self.assertIn("TrustedHTML", self.wait(lambda: self.browser.get_log("browser"))[0]["message"])

    def test_a_phone_needs_no_sideways_scrolling(self):
        self.emulate("setDeviceMetricsOverride", width=360, height=740, deviceScaleFactor=1, mobile=False)
        self.addCleanup(self.emulate, "clearDeviceMetricsOverride")
        for name in ("card", "holiday", "hostile", "hostile-photos"):
            self.open(name)
            self.assertEqual(self.each("html", "element.scrollWidth - element.clientWidth"), [0])

    def test_dark_is_for_screens_and_print_shows_every_row(self):
        background = "getComputedStyle(element).backgroundColor"
        dark = [{"name": "prefers-color-scheme", "value": "dark"}]
        self.emulate("setEmulatedMedia", features=dark)
        self.addCleanup(self.emulate, "setEmulatedMedia")
        self.open("card")
        self.assertEqual(self.each("body", background), ["rgb(20, 23, 26)"])
        self.emulate("setEmulatedMedia", features=dark, media="print")
        self.assertEqual(self.each("body", background), ["rgb(255, 255, 255)"])
        self.browser.execute_script("dispatchEvent(new Event('beforeprint'))")
        self.assertEqual((len(self.each(PATHS)), self.each("details:not([open])")), (40, []))
        self.browser.execute_script("dispatchEvent(new Event('afterprint'))")
        self.assertEqual(len(self.each(PATHS)), 25)

    def test_100000_files_filter_and_sort_within_a_small_document(self):
        self.open("crowded")
        self.choose("state", "partial")
        self.assertTrue(self.find("#matches").text.startswith("10,000 of 100,000 files"))
        self.click("file-table", "Path")
        self.click("file-table", "Path")
        self.assertEqual(self.each(PATHS)[0], "F099999.DAT")
        self.find("#search").send_keys("f05432")
        self.assertEqual(self.each(PATHS), ["F054329.DAT"])
        self.assertLess(len(self.each("*", "0")), 3000)


if __name__ == "__main__":
    unittest.main()
