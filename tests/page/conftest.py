import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

PATIENCE_MS = 60_000
BROWSERS = ("chromium", "chromium-browser", "google-chrome")
# The browser may talk to the service under test, and to nothing else.
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


# Not for the session: while Playwright is up, its event loop keeps other tests from running one.
@pytest.fixture(scope="package")
def browser():
    executable = next(filter(None, map(shutil.which, BROWSERS)), None)
    if not executable:
        pytest.skip(f"the page's tests need one of {BROWSERS} on the PATH")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=executable, args=[*OFFLINE, "--disable-gpu"]
        )
        # The page keeps nothing beyond its tab, so the tests can share one window.
        window = browser.new_context(viewport={"width": 1280, "height": 800})
        window.new_page()
        yield window
        browser.close()


@pytest.fixture
def page(browser):
    """A tab that fails its test for a script error or a breach of the page's security policy."""
    page = browser.new_page()
    page.set_default_timeout(PATIENCE_MS)
    faults = []
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
    yield page
    page.close()
    browser.set_offline(False)
    assert not faults
