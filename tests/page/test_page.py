"""The web page in a real browser, against the real service."""

import re
from pathlib import Path
from urllib.parse import urlsplit

from playwright.sync_api import expect

from tests.endless import ENDLESS
from tests.failing import FAILURE
from tests.harness import ROOT, eventually

BLOBS = ROOT / "examples" / "blobs.csv"


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def drop(page, name, text):
    transfer = page.evaluate_handle(
        """([name, text]) => {
            const transfer = new DataTransfer();
            transfer.items.add(new File([text], name));
            return transfer;
        }""",
        [name, text],
    )
    page.dispatch_event("#drop-zone", "drop", {"dataTransfer": transfer})


def expect_plot(page):
    expect(page.locator("figure img:visible")).to_have_js_property("naturalWidth", 1024)


def download(page, name):
    with page.expect_download() as started:
        button(page, name).click()
    return Path(started.value.path()).read_text().splitlines()


def tab_to(page, target):
    for _ in range(40):
        page.keyboard.press("Tab")
        if target.evaluate("node => node === document.activeElement"):
            return
    raise AssertionError(f"the Tab key never reaches {target}")


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_the_example_by_keyboard_on_a_narrow_screen_through_the_public_api(page, service, http):
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.set_viewport_size({"width": 340, "height": 700})
    policy = page.goto(service.url).headers["content-security-policy"]
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy

    tab_to(page, button(page, "Try the example"))
    page.keyboard.press("Enter")
    expect_plot(page)
    expect(page.get_by_role("region", name="Centroids").locator("tbody tr")).to_have_count(24)
    expect(page.get_by_role("img", name="The objective falls")).to_be_visible()
    assert fits(page)
    tab_to(page, button(page, "Download labels"))

    for section, content in (("Toy problem", ".runs li"), ("Jobs", ".job-list li")):
        tab_to(page, page.get_by_role("link", name=section, exact=True))
        page.keyboard.press("Enter")
        expect(page.locator(content).first).to_be_visible()
        assert fits(page)

    routes = [re.sub(r"{\w+}", r"\\w+", path) for path in http.get("/openapi.json").json()["paths"]]
    public = re.compile("|".join(["/", "/static/.*", *routes]))
    for url in requests:
        assert url.removeprefix("blob:").startswith(service.url)
        assert url.startswith("blob:") or public.fullmatch(urlsplit(url).path)


def test_a_dropped_file_to_its_labels_with_the_users_text_kept_as_text(page, service):
    markup = "<img src=x onerror=alert(1)>"
    page.goto(service.url)
    drop(page, "<i>towns</i>.csv", f"town,{markup},noise\na,0,5\nb,1,900\nc,10,7\nd,11,800\n")
    expect(page.locator("#drop-zone")).to_contain_text("<i>towns</i>.csv")
    expect(page.get_by_role("checkbox", name=markup)).to_be_checked()
    button(page, "All or none").click()
    button(page, "Find clusters").click()
    expect(page.get_by_role("alert")).to_have_text("Choose at least one column.")
    page.get_by_role("checkbox", name=markup).check()
    page.get_by_text("More options").click()
    page.get_by_label("ID column").select_option("town")

    page.get_by_label("Clusters (k)").fill("9")
    button(page, "Find clusters").click()
    expect(page.get_by_role("alert")).to_contain_text("only 4 distinct points")

    page.get_by_label("Clusters (k)").fill("2")
    button(page, "Find clusters").click()
    expect(page.locator("th")).to_have_text(["cluster", "rows", markup])
    expect(page.locator("td")).to_have_text(["0", "2", "0.5", "1", "2", "10.5"])
    labels = [line.split(",")[:2] for line in download(page, "Download labels")]
    assert labels == [["town", "label"], ["a", "0"], ["b", "0"], ["c", "1"], ["d", "1"]]
    assert page.locator("img[src=x], i").count() == 0

    page.reload()
    expect(page.locator("td")).to_have_count(6)


def test_an_ambiguous_file_is_settled_on_the_page(page, service):
    page.goto(service.url)
    drop(page, "prices.tsv", "a\tb\n1,234\t5,678\n2,345\t6,789\n")
    expect(page.get_by_role("alert")).to_contain_text("decimal")
    expect(button(page, "Find clusters")).to_be_disabled()
    page.get_by_label("Decimal mark").select_option("Comma")
    expect(page.locator("#file-facts")).to_have_text("2 rows, 2 columns")

    page.locator("#file").set_input_files(BLOBS)
    expect(page.locator("#file-facts")).to_have_text("300 rows, 2 columns")
    page.get_by_label("Clusters (k)").fill("5")
    button(page, "Suggest k").click()
    expect(page.get_by_label("Clusters (k)")).to_have_value("3")


def test_watch_browse_cancel_and_delete_jobs(page, service, http):
    def submit():
        return http.post("/v1/jobs/clustering", json={"points": [0, 1, 5, 9], **ENDLESS}).json()

    watched = submit()
    page.goto(f"{service.url}/#jobs")
    page.locator(f"a[href='#job/{watched['id']}']").click()
    chart = page.get_by_role("img", name="The objective falls")
    drawn = chart.locator("polyline").get_attribute("points")
    eventually(lambda: chart.locator("polyline").get_attribute("points") != drawn)
    button(page, "Cancel").click()
    expect(page.get_by_text("this is the best so far")).to_be_visible()

    listed = submit()
    page.get_by_role("link", name="Jobs").click()
    row = page.get_by_role("listitem").filter(has=page.locator(f"a[href$='{listed['id']}']"))
    button(row, "Cancel").click()
    expect(row).to_contain_text("cancelled")
    page.once("dialog", lambda dialog: dialog.accept())
    button(row, "Delete").click()
    expect(row).to_have_count(0)

    page.goto(f"{service.url}/#job/{listed['id']}")
    expect(page.get_by_role("alert")).to_have_text(
        http.get(listed["links"]["self"]).json()["detail"]
    )


def test_centroids_that_share_their_first_digits_are_told_apart(page, service, http):
    job = http.post("/v1/jobs/clustering", json={"points": [1000.0001, 1000.0002], "k": 2}).json()
    page.goto(f"{service.url}/#job/{job['id']}")
    expect(page.locator("td:last-child")).to_have_text(["1,000.0001", "1,000.0002"])


def test_a_failed_job_says_why(page, failing_service):
    page.goto(failing_service.url)
    button(page, "Try the example").click()
    job = page.locator("#cluster-job")
    expect(job.get_by_role("status")).to_have_text("failed")
    expect(job.locator(".problem")).to_have_text(FAILURE.detail)
    expect(job.get_by_role("button")).to_have_count(0)

    page.get_by_role("link", name="Toy problem", exact=True).click()
    expect(page.locator("#toy-messages")).to_have_text(FAILURE.detail)


def test_a_click_on_the_contours_runs_three_algorithms(page, service):
    page.goto(f"{service.url}/#toy")
    ends = page.locator(".runs strong")
    expect(ends).to_have_text(
        ["DCA ends at (0, 0)", "BDCA ends at (0, −1)", "BDCA+ ends at (−1, −1)"]
    )
    expect(page.locator(".bdca_plus line.poll")).to_have_count(1)

    spot = page.locator("#toy-map").evaluate(
        "map => new DOMPoint(-1.5, -0.5).matrixTransform(map.getScreenCTM()).toJSON()"
    )
    page.mouse.click(spot["x"], spot["y"])
    expect(ends.first).to_have_text("DCA ends at (−1, 0)")
    expect(page.get_by_label("Start x")).to_have_value(re.compile(r"-1\.(5|49)"))


def test_a_key_is_asked_for_and_reaches_plots_and_downloads(page, start_api):
    page.goto(start_api(api_keys="secret").url)
    page.locator("#file").set_input_files(BLOBS)
    for key, refused in (("wrong", False), ("secret", True)):
        expect(page.get_by_role("dialog")).to_be_visible()
        expect(page.get_by_text("did not accept")).to_be_visible(visible=refused)
        page.get_by_label("API key", exact=True).fill(key)
        page.keyboard.press("Enter")
    button(page, "Find clusters").click()
    expect_plot(page)
    assert len(download(page, "Download centroids")) == 4
