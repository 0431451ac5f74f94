"""What a user does on the page, and the small files that the tests give it."""

from contextlib import suppress
from pathlib import Path

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import Error, expect

from tests.endless import ENDLESS
from tests.harness import ROOT, eventually

BLOBS = ROOT / "examples" / "blobs.csv"
SHOP = """CustomerID,visits,spend,plan
12001,1,1000,basic
12950,20,9000,gold
14100,2,1020,basic
15800,21,9100,gold
16900,1,1010,basic
17990,22,9050,gold
18400,-9999,1030,basic
19250,19,9070,gold
"""


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def cards(page):
    return page.get_by_role("list", name="Segments").locator("> li")


def profile_row(page, column):
    rows = page.get_by_role("region", name="Profile").get_by_role("row")
    return rows.filter(has_text=column).get_by_role("cell")


def drop(page, name, text, onto="#drop-zone"):
    transfer = page.evaluate_handle(
        """([name, text]) => {
            const transfer = new DataTransfer();
            transfer.items.add(new File([text], name));
            return transfer;
        }""",
        [name, text],
    )
    page.dispatch_event(onto, "drop", {"dataTransfer": transfer})


def expect_plot(page):
    page.wait_for_selector("figure img:visible")
    eventually(lambda: page.locator("figure img").evaluate("image => image.naturalWidth > 1000"))


def download(page, name):
    with page.expect_download() as started:
        button(page, name).click()
    return Path(started.value.path()).read_text().splitlines()


def tab_to(page, target):
    for _ in range(60):
        page.keyboard.press("Tab")
        if target.evaluate("node => node === document.activeElement"):
            return
    raise AssertionError(f"the Tab key never reaches {target}")


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def choose(page, name, text, within="#cluster-form"):
    content = text if isinstance(text, bytes) else text.encode()
    file = {"name": name, "mimeType": "text/plain", "buffer": content}
    page.locator(f"{within} input[type=file]").set_input_files(file)


def tick(page, column):
    return page.get_by_role("checkbox", name=column)


def run(page, k=2):
    """Runs the form, and returns the request that it sent."""
    page.get_by_label("Clusters (k)").fill(str(k))
    with page.expect_response("**/v1/jobs/clustering") as answered:
        button(page, "Find clusters").click()
    expect(cards(page)).to_have_count(k)
    return answered.value.request.post_data_json


def hold(page, pattern):
    """Keeps matching requests waiting. Returns their list, and a function that lets them go."""
    held = []
    page.route(pattern, lambda route: held.append(route))

    def release():
        waiting = list(held)
        page.unroute(pattern)
        for route in waiting:
            with suppress(Error):  # The page may have given the request up.
                route.continue_()

    return held, release


def endless(http, **options):
    request = {"points": [0, 1, 5, 9], "name": "Endless", **ENDLESS, **options}
    return http.post("/v1/jobs/clustering", json=request).json()


def assert_accessible(page):
    violations = Axe().run(page).response["violations"]
    assert not [(one["id"], one["nodes"][0]["html"]) for one in violations]
