"""Segments, sparse files and linked folders on the page; every view checked for accessibility."""

import io
import re

import pandas as pd
from playwright.sync_api import expect
from scipy import sparse

from tests.harness import ROOT
from tests.page.driving import (
    assert_accessible,
    button,
    cards,
    choose,
    download,
    endless,
    expect_plot,
    profile_row,
    run,
    tick,
)

EXAMPLES = ROOT / "examples"


def test_from_a_skewed_table_to_named_segments_in_views_that_are_accessible(page, service):
    page.goto(service.url)
    assert_accessible(page)
    page.locator("#file").set_input_files(EXAMPLES / "customers.csv")
    tick(page, "last_order").check()
    page.get_by_label("Count days before").fill("2025-06-30")
    page.get_by_text("More options").click()
    page.get_by_label("Priority").select_option("High")
    run(page, 5)
    button(page, "Leave out outliers and run again").click()
    expect(page.get_by_label("Outliers (%)")).to_have_value("0.8")
    expect(page.get_by_text("0.8% outliers, high priority")).to_be_visible()
    run(page, 4)
    done = "logarithm and standardized: last_order, orders, .* before 2025-06-30. 4 outliers"
    expect(page.get_by_text(re.compile(done))).to_be_visible()
    expect(cards(page).last).to_contain_text(re.compile(r"Earlier last_order typically 2\d\d days"))
    button(page, "Least typical rows of cluster 0").click()
    farthest = page.get_by_role("region", name="Least typical rows").locator("tbody tr").first
    expect(farthest).to_contain_text(re.compile(r"yes.*3\d{6}\.\d\d"))

    page.get_by_text("Name the clusters").click()
    page.get_by_label("Name of cluster 0").fill("<b>big</b>")
    button(page, "Keep model").click()
    expect(cards(page).first).to_contain_text("<b>big</b>")
    expect_plot(page)
    assert_accessible(page)

    page.get_by_role("link", name="customers").click()
    expect(cards(page).first).to_contain_text("Much higher spend")
    page.get_by_label("Name of cluster 3").fill("lapsed")
    button(page, "Save names").click()
    expect(page.get_by_text("The names are saved")).to_be_visible()
    page.locator(".scorer input[type=file]").set_input_files(EXAMPLES / "new_customers.csv")
    expect(page.get_by_role("list", name="Scored rows")).to_contain_text("lapsed: 3 rows")
    expect(page.get_by_text(re.compile(r"\d outliers? beyond"))).to_be_visible()
    assert download(page, "Download scored table")[2].endswith(",<b>big</b>,true")
    assert_accessible(page)
    page.go_back()
    expect(cards(page).last).to_contain_text("lapsed")
    page.reload()
    expect(cards(page).last).to_contain_text("lapsed")
    expect(button(page, "Keep model")).to_have_count(0)
    assert sum(",lapsed," in row for row in download(page, "Download table")) > 80
    assert '"lapsed"]' in download(page, "Download model")[0]

    job = endless(service.http)
    sweep = service.http.post("/v1/jobs/sweep", json={"points": [0, 1, 5, 6], "k_max": 3}).json()
    for view, content in (
        (f"job/{job['id']}", ".chart"),
        ("jobs", ".job-list li"),
        ("models", ".model-list li"),
        (f"job/{sweep['id']}", "figure img"),
    ):
        page.goto(f"{service.url}/#{view}")
        page.locator(content).first.wait_for()
        assert_accessible(page)
        service.http.post(job["links"]["cancel"])


def test_cards_tell_small_numbers_apart_and_know_a_flag_in_a_kept_model_too(page, service):
    page.goto(service.url)
    rows = (f"{rate},{member}\n" * 9 for rate, member in ((0.02, 0), (0.4, 0), (900.5, 1)))
    choose(page, "rates.csv", "rate,member\n" + "".join(rows))
    run(page, 3)
    expect(profile_row(page, "rate")).to_contain_text(["300", "0.02", "0.4", "901"])
    button(page, "Keep model").click()
    page.get_by_role("link", name="rates").click()
    expect(page.get_by_role("heading", name="What its clusters mean")).to_be_visible()
    expect(cards(page).first).to_contain_text("Less often member 0% vs 33% overall")


def test_a_queued_job_shows_its_place_as_that_changes(page, start_service):
    service = start_service(concurrency=1)
    *_, ahead, own = (endless(service.http) for _ in range(3))
    page.goto(f"{service.url}/#job/{own['id']}")
    expect(page.get_by_text("1 job of yours ahead")).to_be_visible()
    service.http.delete(ahead["links"]["self"])
    expect(page.get_by_text("no job of yours is ahead")).to_be_visible()


def test_a_sparse_file_by_cosine_and_a_linked_folder(page, start_api, tmp_path):
    page.goto(start_api(source_urls=tmp_path.as_uri()).url)
    rows = sparse.csr_array([[9, 0, 1, 0], [1, 0, 0.1, 0], [0, 5, 0, 1], [0, 50, 0, 9]])
    sparse.save_npz(file := io.BytesIO(), rows)
    choose(page, "words.npz", file.getvalue())
    expect(page.locator("#file-facts")).to_have_text("4 rows, 4 columns, sparse")
    page.get_by_text("More options").click()
    page.get_by_label("Distance").select_option("Cosine")
    assert run(page)["transform"] == "none"
    tops = [f"Top columnsfeatures[{at}], features[{at + 2}]" for at in (1, 0)]
    expect(cards(page).locator(".top")).to_have_text(tops)

    pd.DataFrame({"a": [0.5, 1.5, 9.5]}).to_parquet(tmp_path / "part.parquet")
    page.get_by_text("Link a folder").click()
    page.get_by_label("Address").fill(f"{tmp_path.as_uri()}/")
    page.keyboard.press("Enter")
    expect(page.locator("#file-facts")).to_have_text("3 rows, 1 column, in 1 file")

    button(page, "Keep model").click()
    page.get_by_role("link", name="words").click()
    expect(cards(page).locator(".top")).to_have_text(tops)
