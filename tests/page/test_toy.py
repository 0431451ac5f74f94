"""The Toy tab, with the paper's function and with the user's own."""

import re

import pytest
from playwright.sync_api import expect

from tests.harness import eventually
from tests.page.driving import assert_accessible, button, hold

ENDS = ["DCA ends at (0, 0)", "BDCA ends at (0, −1)", "BDCA+ ends at (−1, −1)"]


@pytest.fixture
def ends(page, service):
    page.goto(f"{service.url}/#toy")
    expect(page.locator(".runs strong")).to_have_text(ENDS)
    return page.locator(".runs strong")


def test_a_click_on_the_contours_runs_three_algorithms(page, ends):
    expect(page.locator(".bdca_plus line.poll")).to_have_count(1)
    expect(page.get_by_role("img", name="falls from 1 to −2").locator("polyline")).to_have_count(3)
    assert_accessible(page)

    page.locator(".critical").nth(1).click(force=True)
    expect(ends.first).to_have_text("DCA ends at (−1, 0)")
    expect(page.get_by_label("Start x")).to_have_value(re.compile(r"-1(\.01)?$|-0\.99"))


def test_a_waiting_run_shows_no_old_end_and_a_reload_leaves_no_job(page, ends, http):
    held, release = hold(page, re.compile(r"/trace\?"))
    page.get_by_label("Start x").fill("-1.5")
    page.get_by_label("Start y").fill("-1.5")
    button(page, "Run from here").click()
    while len(held) < 3:
        page.wait_for_timeout(10)
    expect(ends).to_have_text([re.compile("is (waiting|running)")] * 3)
    jobs = [route.request.url.split("/trace")[0] for route in held]
    page.reload()
    release()
    expect(ends).to_have_text([re.compile(r"ends at \(−1, −1\)")] * 3)
    eventually(lambda: {http.get(job).status_code for job in jobs} == {404})

    # The service has the requests, but the page never learns their jobs' ids.
    held, release = hold(page, "**/v1/jobs/toy")
    button(page, "Run from here").click()
    while len(held) < 3:
        page.wait_for_timeout(10)
    jobs = [route.fetch().json()["links"]["self"] for route in held]
    page.goto("about:blank")
    release()
    page.go_back()
    eventually(lambda: {http.get(job).status_code for job in jobs} == {404})


def test_a_function_of_ones_own(page, ends):
    def run(formula):
        page.get_by_label("Function φ").fill(formula)
        page.keyboard.press("Enter")

    for formula, end, value in (
        ("φ = (x − 3)² + 2(y + 1)^2 + 5", "(3, −1)", "φ = 5, d-stationary"),
        ("x^2/2 - 3|2x - 1| + min(x, 2 x)", "(−8)", "φ = −35, d-stationary"),
        ("x1^2 + x1 x2 + x2**2 + x3^2 - abs(x3 - 1)*4 - 3x1", "(2, −1, −2)", "φ = −11,"),
    ):
        run(formula)
        expect(ends.last).to_have_text(f"BDCA+ ends at {end}")
        expect(page.locator(".runs li").last).to_contain_text(value)
        expect(page.locator("#toy-map")).to_have_count(int(end.count(",") == 1))

    run("0.000001(x^2 + y^2 + x + y - |x| - |y|)")
    expect(page.locator(".runs li").last).to_contain_text("φ = −2.000e-6")
    run("x^2 + y^2 + x + y - |x| - |y| + 1e10")
    expect(page.locator(".runs li").first).to_contain_text("perhaps d-stationary")
    expect(page.locator(".toy .warning")).to_contain_text("may not be d-stationary")

    for formula, message in (
        ("x^2 + |x|", "must be subtracted"),
        ("x^2 - y^2", "must curve upwards"),
        ("x^3", "a power must be 2"),
        ("x^2 - |x^2|", "only linear terms"),
        ("x^2 - sin(x)", 'but found "s"'),
        ("x^2 + (x", "but the formula ends"),
        ("x^2 - 1 000x", 'but found "000"'),
        ("x^2 - |x| = 0", 'but found "="'),
        ("x^2 / 0", "divides by zero"),
    ):
        run(formula)
        expect(page.get_by_role("alert")).to_contain_text(message)
        expect(ends).to_have_count(0)

    for example in range(5):
        page.get_by_label("Example").select_option(index=example)
        expect(page.locator(".runs li").last).to_contain_text(re.compile(r"\d, d-stationary"))
    page.get_by_label("Example").select_option("Your own")
    expect(page.get_by_label("Function φ")).to_have_value("x^2 / 0")
