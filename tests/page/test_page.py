"""The web page in a real browser, against the real service."""

import io
import re
from urllib.parse import urlsplit

import pandas as pd
from playwright.sync_api import expect

from tests.failing import FAILURE
from tests.harness import eventually
from tests.page.driving import (
    BLOBS,
    SHOP,
    assert_accessible,
    button,
    cards,
    download,
    drop,
    endless,
    expect_plot,
    fits,
    profile_row,
    tab_to,
)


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
    expect(cards(page)).to_have_count(4)
    tab_to(page, button(page, "Download table"))
    tab_to(page, page.get_by_text("Centroids and solver details"))
    page.keyboard.press("Enter")
    expect(page.get_by_role("region", name="Centroids").locator("tbody tr")).to_have_count(4)
    expect(page.get_by_role("img", name="The objective falls")).to_be_visible()
    assert fits(page)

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


def test_a_dropped_file_to_its_table_with_the_users_text_kept_as_text(page, service):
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
    page.get_by_label("Transform").select_option("None")

    page.get_by_label("Clusters (k)").fill("9")
    button(page, "Find clusters").click()
    expect(page.get_by_role("alert")).to_contain_text("Clusters (k) is 9, but there are only 4")

    page.get_by_label("Clusters (k)").fill("2")
    button(page, "Find clusters").click()
    expect(page.get_by_role("heading", name="<i>towns</i>.csv")).to_be_visible()
    expect(page.get_by_text("Proven optimal:")).to_be_visible()
    expect(cards(page).first).to_contain_text(
        f"lower {markup} 0.5 vs 5.5 overall", ignore_case=True
    )
    expect(profile_row(page, markup)).to_have_text(["5.5", "0.5", "10.5"])
    labels = [line.split(",")[:2] for line in download(page, "Download labels")]
    assert labels == [["town", "label"], ["a", "0"], ["b", "0"], ["c", "1"], ["d", "1"]]
    assert download(page, "Download table")[4] == "d,11,800,1,0.5"
    assert page.locator("img[src=x], i").count() == 0

    page.reload()
    expect(cards(page)).to_have_count(2)


def test_segments_are_standardized_kept_and_used_on_new_rows(page, service):
    page.goto(service.url)
    drop(page, "shop.csv", f"Customers of the shop\n{SHOP}")
    expect(page.get_by_role("checkbox", name="spend")).to_be_checked()
    expect(page.get_by_role("checkbox", name="CustomerID")).not_to_be_checked()
    page.get_by_text("How to read the file").click()
    page.get_by_label("Marks of a gap").fill("-9999")
    with page.expect_response("**/v1/datasets?missing_values=*"):
        page.keyboard.press("Tab")
    page.get_by_label("Clusters (k)").fill("2")
    button(page, "Find clusters").click()
    expect(page.locator("#submit-messages")).to_contain_text("Missing values to Drop the row")
    page.locator("#submit-messages").get_by_role("button", name="Missing values").first.click()
    expect(page.get_by_label("Missing values")).to_be_focused()
    page.get_by_label("Missing values").select_option("Use the mean")
    page.get_by_text("Limits on cluster size").click()
    page.get_by_label("Equal sizes").check()
    expect(page.get_by_label("Transform")).to_have_value("auto")
    page.get_by_label("Transform").select_option("None")
    button(page, "Find clusters").click()

    button(page, "Standardize and run again").click()
    expect(page.get_by_label("Transform")).to_have_value("standardize")
    expect(button(page, "Standardize and run again")).to_have_count(0)
    expect(cards(page).locator("h4")).to_have_text([f"Cluster {at} 50% 4 rows" for at in (0, 1)])
    warnings = page.locator(".warning").all_inner_texts()
    assert len(warnings) == len(set(warnings)) >= 2
    expect(cards(page).last).to_contain_text("Mostly plan: gold 100% vs 50% overall")

    page.get_by_label("Model name").fill("Shop, spring")
    button(page, "Keep model").click()
    page.get_by_role("link", name="Shop, spring").click()
    expect(page.get_by_role("heading", name="Shop, spring")).to_be_visible()
    drop(page, "new.csv", "spend,visits\n9000,21\n900,1\n1100,2\n", onto="#model-view")
    tally = page.get_by_role("list", name="Scored rows").get_by_role("listitem")
    expect(tally).to_have_text(["Cluster 0 2 rows", "Cluster 1 1 row"])
    scored = [line.split(",")[:3] for line in download(page, "Download scored table")]
    assert scored[:2] == [["spend", "visits", "cluster"], ["9000", "21", "1"]]

    model = "".join(download(page, "Download model")).encode()
    page.get_by_role("link", name="Models").click()
    file = {"name": "copy.json", "mimeType": "application/json", "buffer": model}
    page.get_by_label("Import a model").set_input_files(file)
    page.on("dialog", lambda dialog: dialog.accept())
    for name in ("copy", "Shop, spring"):
        row = page.get_by_role("listitem").filter(has_text=name)
        button(row, "Delete").click()
        expect(row).to_have_count(0)


def test_an_ambiguous_file_is_settled_on_the_page(page, service):
    page.goto(service.url)
    drop(page, "prices.tsv", "a\tb\n1,234\t5,678\n2,345\t6,789\n")
    expect(page.get_by_role("alert")).to_contain_text("Set Decimal mark to Point or Comma")
    expect(button(page, "Find clusters")).to_be_disabled()
    page.get_by_label("Decimal mark").select_option("Comma")
    expect(page.locator("#file-facts")).to_have_text("2 rows, 2 columns")

    page.locator("#file").set_input_files(BLOBS)
    expect(page.locator("#file-facts")).to_have_text("300 rows, 2 columns")
    page.get_by_label("Clusters (k)").fill("5")
    button(page, "Suggest k").click()
    expect(page.get_by_label("Clusters (k)")).to_have_value("3")


def test_watch_browse_cancel_and_delete_jobs(page, service, http):
    watched = endless(http)
    page.goto(f"{service.url}/#jobs")
    page.locator(f"a[href='#job/{watched['id']}']").click()
    chart = page.get_by_role("img", name="The objective falls")
    drawn = chart.locator("polyline").get_attribute("points")
    eventually(lambda: chart.locator("polyline").get_attribute("points") != drawn)
    button(page, "Cancel").click()
    expect(page.get_by_text("this is the best so far")).to_be_visible()

    listed = endless(http)
    page.get_by_role("link", name="Jobs").click()
    row = page.get_by_role("listitem").filter(has=page.locator(f"a[href$='{listed['id']}']"))
    expect(row.get_by_role("link")).to_have_text("Endless")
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
    expect(profile_row(page, "x0")).to_have_text(["1,000.000150", "1,000.000100", "1,000.000200"])
    centroids = page.locator(".solver td:last-child")
    expect(centroids).to_have_text(["1,000.0001", "1,000.0002"])

    years = {"points": [2017, 2018, 2018, 2023], "k": 2}
    page.goto(f"{service.url}/#job/{http.post('/v1/jobs/clustering', json=years).json()['id']}")
    expect(profile_row(page, "x0")).to_have_text(["2019", "2017.7", "2023"])
    expect(centroids).to_have_text(["2017.7", "2023"])


def test_a_failed_job_says_why(page, failing_service):
    page.goto(failing_service.url)
    button(page, "Try the example").click()
    job = page.locator("#cluster-job")
    expect(job.get_by_role("status")).to_have_text("failed")
    expect(job.locator(".problem")).to_have_text(FAILURE.detail)
    expect(job.get_by_role("button")).to_have_count(0)

    page.get_by_role("link", name="Toy problem", exact=True).click()
    expect(page.locator("#toy-messages")).to_have_text(FAILURE.detail)


def test_a_key_and_a_path_prefix_reach_every_request(page, start_api):
    url = start_api(api_keys="secret", root_path="/tools/bdca").url
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    # This is what a proxy that strips the prefix asks for, with or without a slash after it.
    page.goto(url)
    page.locator("#file").set_input_files(BLOBS)
    expect(page.get_by_role("dialog")).to_be_visible()
    page.keyboard.press("Escape")
    expect(page.locator("#file-facts")).to_have_text("Not sent")
    button(page, "Try again").click()
    for key, refused in (("wrong", False), ("secret", True)):
        expect(page.get_by_role("dialog")).to_be_visible()
        expect(page.get_by_text("did not accept")).to_be_visible(visible=refused)
        page.get_by_label("API key", exact=True).fill(key)
        page.keyboard.press("Enter")
    button(page, "Find clusters").click()
    expect_plot(page)
    assert len(download(page, "Download centroids")) == 4
    assert all(asked.startswith((f"{url}/tools/bdca/", "blob:")) for asked in requests[1:])

    page.set_viewport_size({"width": 340, "height": 700})
    button(page, "Change key").click()
    page.get_by_label("API key", exact=True).fill("typo")
    button(page, "Use this key").click()
    expect(page.get_by_text("did not accept")).to_be_visible()
    assert_accessible(page)
    button(page, "Cancel").click()
    assert download(page, "Download labels")[0] == "row,label,distance"
    button(page, "Change key").click()
    with page.expect_navigation():
        button(page, "Forget key").click()
    expect(page.get_by_role("dialog")).to_be_visible()
    expect(button(page, "Forget key")).to_have_count(0)


def test_a_workbook_gets_a_workbook_back_and_a_csv_says_what_it_guarded(page, service):
    frame = pd.DataFrame({"name": ["@SUM(1)", "b", "c"], "x": [0.5, 1, 9]})
    frame.to_excel(file := io.BytesIO(), index=False, engine="openpyxl")
    upload = {"files": {"file": ("shops.xlsx", file.getvalue())}, "params": {"k": 2, "wait": 60}}
    job = service.http.post("/v1/jobs/clustering/upload", **upload).json()
    page.goto(f"{service.url}/#job/{job['id']}")
    with page.expect_download() as started:
        button(page, "Download table").click()
    assert started.value.suggested_filename == "shops-segmented.xlsx"
    assert pd.read_excel(started.value.path(), engine="calamine").cluster.tolist() == [0, 0, 1]
    assert download(page, "Download CSV")[1].startswith("'@SUM(1),0.5,")
    expect(page.get_by_text("A spreadsheet would run 1 cell")).to_be_visible()


def test_a_sparse_job_without_listed_centroids_is_shown(page, service):
    rows = "".join(f"0 {1 + at % 6}:{at + 9} {1 << 20}:1\n" for at in range(12))
    options = {"k": 6, "effort": "fast", "wait": 60}
    job = service.http.post("/v1/jobs/clustering/upload", params=options, content=rows).json()
    page.goto(f"{service.url}/#job/{job['id']}")
    expect(cards(page)).to_have_count(6)
    expect(cards(page).first).to_contain_text("Top columnsfeatures[")
    expect(button(page, "Download sparse centroids")).to_be_visible()
