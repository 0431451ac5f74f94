"""Whatever came before, the page shows what belongs to its present inputs, and keeps choices."""

import re

import numpy as np
from playwright.sync_api import expect

from tests.harness import eventually
from tests.page.driving import SHOP, button, cards, choose, endless, hold, profile_row, run, tick

PICTURE = b"\x89PNG\r\n\x1a\n" + bytes(64)
NINE_DISTINCT = "a,b\n" + "".join(f"{at % 3 * 9.5},{at // 3 % 3}.5\n" for at in range(45))


def csv(points):
    names = ",".join(f"c{at}" for at in range(points.shape[1]))
    return "\n".join([names, *(",".join(map(str, row)) for row in points)])


def test_each_scored_file_gets_its_own_error_or_warnings(page, service):
    page.goto(service.url)
    choose(page, "shop.csv", SHOP)
    run(page)
    scorer, good = page.locator(".scorer"), "visits,spend\n1,1000\n"
    for name, content, said, is_scored in (
        ("good.csv", good, "1 row scored", True),
        ("picture.png", PICTURE, "is an image", False),
        ("empty.csv", "", "empty", False),
        ("far.csv", "visits,spend\n" + "20,9e9\n" * 30, "do not look like those of the fit", True),
        ("gaps.csv", "visits,spend\n1,\n2,1000\n", "Missing values to Drop the row", False),
        ("good.csv", good, "1 row scored", True),
    ):
        choose(page, name, content, ".scorer")
        expect(scorer).to_contain_text(re.compile(f"{name}.*{said}"))
        expect(button(scorer, "Download scored table")).to_have_count(int(is_scored))
        expect(scorer.get_by_role("alert")).to_have_count(int(not is_scored))
    expect(scorer.locator(".warning")).to_have_count(0)


def test_choices_outlast_other_options_a_wrong_file_expiry_and_a_reload(page, service, http):
    table = "id,a,b,c,w\n" + "".join(f"r{n},{n}.5,{n % 3}.5,{n % 4}.5,1.{n}\n" for n in range(8))
    chosen = {"columns": ["a", "c"], "weights": "w", "id_column": "id", "max_size": 5}
    page.goto(service.url)
    choose(page, "t.csv", table)
    page.get_by_text("More options").click()
    page.get_by_label("Weights").select_option("w")
    page.get_by_label("ID column").select_option("id")
    for _ in range(2):
        button(page, "All or none").click()
    tick(page, re.compile("^b")).uncheck()
    page.get_by_text("Limits on cluster size").click()
    page.get_by_label("Most rows").fill("5")
    page.get_by_text("Limits on cluster size").click()
    expect(page.get_by_text("Most rows: 5")).to_be_visible()

    page.get_by_text("How to read the file").click()
    page.get_by_label("Decimal mark").select_option("Point")
    button(page, "Try the example").click()
    expect(cards(page)).to_have_count(4)
    choose(page, "picture.png", PICTURE)
    expect(page.locator("#file-facts")).to_have_text("Could not be used")
    choose(page, "t.csv", table)
    expect(page.get_by_label("Decimal mark").first).to_have_value("point")
    request = run(page)
    assert chosen.items() <= request.items()
    expect(page.get_by_text("weighted by w, at most 5 rows each")).to_be_visible()

    # The file is still at hand, so it is sent again.
    http.delete(f"/v1/datasets/{request['dataset_id']}")
    run(page, 3)
    page.reload()
    expect(cards(page)).to_have_count(3)
    request = run(page)
    assert chosen.items() <= request.items()

    http.delete(f"/v1/datasets/{request['dataset_id']}")
    page.get_by_label("Clusters (k)").fill("4")
    button(page, "Find clusters").click()
    expect(page.get_by_role("alert")).to_contain_text("Choose it again")
    choose(page, "t.csv", table)
    assert chosen.items() <= run(page, 4).items()


def test_marks_of_a_gap_hold_at_once_and_for_the_next_file_and_outlast_a_cut(page, service):
    page.goto(service.url)
    choose(page, "january.csv", SHOP)
    page.get_by_label("Missing values").select_option("Drop the row")
    page.get_by_text("How to read the file").click()
    held, release = hold(page, "**/v1/datasets?*")
    page.get_by_label("Marks of a gap").fill("-9999")
    button(page, "Find clusters").click(delay=50)
    assert len(held) == 1
    release()
    expect(profile_row(page, "Rows").first).to_have_text("7")

    choose(page, "february.csv", SHOP + "19999,3,1000,basic\n")
    page.get_by_text("How to read the file").click()
    expect(page.get_by_text("Marks of a gap: -9999")).to_be_visible()
    expect(page.locator("#file-facts")).to_have_text("9 rows, 4 columns")
    page.route("**/v1/datasets/*", lambda route: route.abort(), times=2)
    for _ in range(2):
        page.reload()
        expect(page.get_by_role("alert")).to_have_text("The service does not answer.")
    button(page, "Try again").click()
    run(page)
    expect(profile_row(page, "Rows").first).to_have_text("8")


def test_an_old_result_offers_nothing_for_a_new_file_and_a_slow_upload_is_dropped(page, service):
    page.goto(service.url)
    choose(page, "shop.csv", SHOP.replace("-9999", "2"))
    page.get_by_label("Transform").select_option("None")
    run(page)
    expect(button(page, "Standardize and run again")).to_be_visible()

    held, release = hold(page, "**/v1/datasets")
    choose(page, "slow.csv", NINE_DISTINCT)
    expect(page.locator("#file-facts")).to_have_text("Reading…")
    expect(button(page, "Standardize and run again")).to_have_count(0)
    expect(page.get_by_text("from earlier data, not from the slow.csv")).to_be_visible()
    choose(page, "map.csv", "lat,size,lon\n50.5,1.5,8.5\n50.6,9.5,8.4\n-33.5,2.5,151.5\n")
    while len(held) < 2:
        page.wait_for_timeout(10)
    release()
    expect(page.locator("#file-facts")).to_have_text("3 rows, 3 columns")
    for _ in range(2):
        button(page, "All or none").click()
    page.get_by_label("Transform").select_option("Longitude, latitude")
    assert run(page)["columns"] == ["lat", "lon"]


def test_a_sweep_covers_the_possible_k_and_never_overwrites_a_typed_one(page, service):
    k = page.get_by_label("Clusters (k)")
    page.goto(service.url)
    choose(page, "nine.csv", NINE_DISTINCT)
    k.fill("")
    button(page, "Suggest k").click()
    expect(page.get_by_text("Sweep, k = 2 to 9")).to_be_visible()
    expect(k).to_have_value("9")

    k.fill("7")
    first_sweep = page.url
    _, release = hold(page, "**/v1/jobs/sweep")
    button(page, "Suggest k").click()
    tick(page, re.compile("^b")).uncheck()
    release()
    expect(page).not_to_have_url(first_sweep)
    expect(page.locator("tr[aria-current]")).to_contain_text("9, suggested")
    expect(k).to_have_value("7")

    choose(page, "three.csv", csv(np.add.outer([0, 10, 1000], np.arange(6) / 2).reshape(-1, 1)))
    page.get_by_text("More options").click()
    page.get_by_label("Suggest up to").fill("3")
    page.get_by_label("Transform").select_option("None")
    page.get_by_label("Suggest up to").press("Enter")
    expect(page.locator("tr[aria-current]")).to_contain_text("3, suggested")
    expect(page.get_by_role("columnheader", name="weakest cluster's silhouette")).to_be_visible()

    choose(page, "noise.csv", csv(np.random.default_rng(0).random((3000, 4)).round(4)))
    page.get_by_label("Suggest up to").fill("200")
    page.get_by_text("Thorough").click()
    button(page, "Suggest k").click()
    expect(page.locator(".figures")).to_contain_text(re.compile(r"k = ([4-9]|\d\d+) of 200"))
    k.fill("25")
    _, release = hold(page, "**/cancel")
    button(page, "Cancel").click()
    expect(button(page, "Cancelling…")).to_be_visible()
    release()
    expect(page.get_by_text("no clear structure")).to_be_visible()
    expect(k).to_have_value("25")


def test_errors_and_results_come_into_view_and_a_double_click_counts_once(page, service):
    posts = []
    page.on("request", lambda one: one.method == "POST" and posts.append(one.url.split("/")[-1]))
    page.goto(service.url)
    choose(page, "wide.csv", csv(np.random.default_rng(0).random((9, 14))))
    page.get_by_label("Clusters (k)").fill("500")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_be_in_viewport()

    page.get_by_label("Clusters (k)").fill("2")
    posts.clear()
    for name, heading in (
        ("Suggest k", "Scores"),
        ("Find clusters", "Profile"),
        ("Keep model", "Profile"),
    ):
        button(page, name).dblclick(delay=40)
        expect(page.get_by_role("heading", name=heading, exact=True)).to_be_visible()
    expect(page.get_by_text("Kept as")).to_be_visible()
    assert posts == ["sweep", "clustering", "models"]

    page.set_viewport_size({"width": 340, "height": 700})
    run(page, 7)
    expect(cards(page).first).to_be_in_viewport()


def test_a_cut_connection_loses_no_job_and_a_deleted_one_is_gone(page, service, http):
    page.goto(service.url)
    choose(page, "shop.csv", SHOP)
    ids = []

    def lose_the_answer(route):
        ids.append(route.fetch().json()["id"])
        route.abort()

    page.route("**/v1/jobs/clustering", lose_the_answer, times=1)
    button(page, "Find clusters").click()
    expect(page.get_by_role("alert")).to_have_text("The service does not answer.")
    button(page, "Find clusters").click()
    expect(page).to_have_url(re.compile(ids[0]))

    job = endless(http)
    page.goto(f"{service.url}/#job/{job['id']}")
    expect(page.locator(".job .badge")).to_have_text("running")
    page.context.set_offline(True)
    expect(page.get_by_role("alert")).to_contain_text("Trying again")
    http.delete(job["links"]["self"])
    page.context.set_offline(False)
    expect(page.locator(".job .badge")).to_have_text("gone")
    expect(button(page, "Cancel")).to_have_count(0)


def test_the_list_of_jobs_keeps_its_place_in_the_address(page, start_api):
    api = start_api(api_keys="pages")
    api.http.headers["Authorization"] = "Bearer pages"

    def submit(name):
        request = {"start": [0, 0], "name": name, "algorithm": "dca"}
        return api.http.post("/v1/jobs/toy?wait=60", json=request)

    for number in range(21):
        submit(f"job {number}")
    rows = page.locator(".job-list a")
    page.add_init_script("sessionStorage.setItem('bdca-api-key', 'pages')")
    page.goto(f"{api.url}/#jobs")
    page.get_by_label("Status").select_option("succeeded")
    page.reload()
    expect(page.get_by_label("Status")).to_have_value("succeeded")
    button(page, "Older").click()
    expect(rows).to_have_text(["job 0"])
    rows.click()
    expect(page.get_by_role("heading", name="job 0")).to_be_focused()
    page.go_back()
    expect(page.get_by_role("heading", name="Jobs")).to_be_focused()
    page.once("dialog", lambda dialog: dialog.accept())
    button(page, "Delete").click()
    expect(rows).to_have_count(20)
    expect(page.get_by_role("heading", name="Jobs")).to_be_focused()

    submit("newer")
    button(page, "Older").click()
    page.get_by_role("link", name="Cluster", exact=True).click()
    submit("newest")
    page.get_by_role("link", name="Jobs").click()
    eventually(lambda: rows.first.inner_text() == "newest")
