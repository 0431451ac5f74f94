"""The main path in Firefox. Playwright drives only its own build, so this uses Mozilla's driver."""

import json
import shutil

import pytest
from marionette_driver import By
from marionette_driver.marionette import Marionette

from tests.harness import ROOT, Process, eventually, free_port


@pytest.fixture
def firefox(deployment):
    if not (program := shutil.which("firefox-esr") or shutil.which("firefox")):
        pytest.skip("firefox is not on the PATH")
    folder, port = deployment.folder, free_port()
    preferences = {
        "marionette.port": port,
        "browser.download.dir": str(folder),
        "browser.download.folderList": 2,
        # It may talk to the service under test, and to nothing else.
        "network.dns.disabled": True,
        "network.proxy.type": 0,
    }
    lines = (f"user_pref({json.dumps(list(pair))[1:-1]});\n" for pair in preferences.items())
    (folder / "user.js").write_text("".join(lines))
    command = [program, "--headless", "--marionette", "--no-remote", "--profile", folder]
    browser = deployment.own(Process(command, deployment.environment() | {"HOME": str(folder)}))
    browser.expect("Listening on port")
    driver = Marionette(port=port)
    driver.start_session()
    driver.timeout.implicit = 60
    yield driver
    driver.delete_session()


def test_from_a_file_to_scored_rows_and_the_toy_problem(firefox, service, deployment):
    def find(path):
        return firefox.find_element(By.XPATH, path)

    def click(text):
        find(f"//*[self::a or self::button][.='{text}'][not(ancestor::*[@disabled])]").click()

    firefox.navigate(service.url)
    find("//input[@type='file']").send_keys(str(ROOT / "examples" / "customers.csv"))
    click("Find clusters")
    find("//figure/img")
    assert len(find("//ul[@aria-label='Segments']").find_elements(By.XPATH, "li")) == 3
    click("Download table")
    saved = deployment.folder / "customers-segmented.csv"
    eventually(lambda: saved.exists() and len(saved.read_text().splitlines()) == 401)

    click("Keep model")
    click("customers")
    find("//h2[.='What its clusters mean']")
    find("//input[@type='file']").send_keys(str(ROOT / "examples" / "new_customers.csv"))
    find("//span[.='20 rows scored']")
    click("Toy problem")
    assert find("//strong[starts-with(., 'BDCA+ ends')]").text == "BDCA+ ends at (−1, −1)"
