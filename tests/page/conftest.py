import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

PATIENCE_MS = int(__import__("os").environ.get("PM", 60_000))
BROWSERS = ("chromium", "chromium-browser", "google-chrome")
# The browser may talk to the service under test, and to nothing else.
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
FIREFOX_OFFLINE = {"network.dns.disabled": True, "network.proxy.type": 0}


def _program(*names):
    if not (found := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip(f"the page's tests need one of {names} on the PATH")
    return found


# Not for the session: while Playwright is up, its event loop keeps other tests from running one.
@pytest.fixture(scope="module")
def driver():
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright


@pytest.fixture(scope="module")
def browser(driver):
    with driver.chromium.launch(executable_path=_program(*BROWSERS), args=OFFLINE) as browser:
        yield browser


def _tab(browser, **options):
    """A tab that fails its test for a script error or a breach of the page's security policy."""
    page = browser.new_page(viewport={"width": 1280, "height": 800}, **options)
    page.set_default_timeout(PATIENCE_MS)
    faults = []
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
    yield page
    page.close()
    assert not faults


@pytest.fixture
def page(browser):
    yield from _tab(browser)


@pytest.fixture
def firefox_page(driver):
    """The channel makes Playwright speak WebDriver BiDi, which an ordinary Firefox understands."""
    options = {"channel": "moz-firefox", "firefox_user_prefs": FIREFOX_OFFLINE}
    with driver.firefox.launch(executable_path=_program("firefox-esr", "firefox"), **options) as it:
        # Playwright would set these by a command that Firefox lacks.
        media = ("color_scheme", "reduced_motion", "forced_colors", "contrast")
        yield from _tab(it, **dict.fromkeys(media, "null"))
