"""Runs the examples in the README and the docs against the real service.

A page's `sh` blocks run in one shell and its `python` blocks in one interpreter, so later ones
may use what earlier ones made. Blocks in any other language are for reading only.
"""

import re
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from tests.harness import ROOT, environment

PAGES = {path.name: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
FENCE = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
# These install or start a service. `.ci/check-install` and the tests of the server cover them.
SETS_UP = re.compile(r"^(\w+=\S+ )*(make|pip|git|docker|bdca (serve|api|worker))\b", re.MULTILINE)
# An HTTP error fails the script, even from inside a pipe or a substitution.
SHELL_PRELUDE = """set -euo pipefail
curl() { command curl --fail --silent --show-error "$@"; }
"""
RUNNERS = {"sh": (["bash", "-c"], SHELL_PRELUDE), "python": ([sys.executable, "-c"], "")}


def examples(page, language):
    blocks = FENCE.findall(PAGES[page].read_text())
    found = [re.sub(f"(?m)^{indent}", "", code) for indent, tag, code in blocks if tag == language]
    return [code for code in found if language != "sh" or not SETS_UP.search(code)]


@pytest.mark.parametrize(
    ("page", "language"),
    [(page, language) for page in PAGES for language in RUNNERS if examples(page, language)],
)
def test_examples_run(page, language, service, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    command, prelude = RUNNERS[language]
    script = prelude + "\n".join(examples(page, language))
    script = re.sub(r"(localhost|127\.0\.0\.1):8000", urlsplit(service.url).netloc, script)
    env = environment(url=service.url)
    env["PATH"] = f"{Path(sys.executable).parent}:{env['PATH']}"
    run = subprocess.run(
        [*command, script], cwd=tmp_path, env=env, capture_output=True, text=True, timeout=240
    )
    assert run.returncode == 0, f"{run.stdout[-2000:]}\n{run.stderr[-2000:]}"
    if (page, language) == ("walkthrough.md", "sh"):
        # It shows what its commands print, with `…` for what it leaves out.
        for shown in "".join(examples(page, "text")).splitlines():
            assert re.search(".*".join(map(re.escape, shown.split("…"))), run.stdout), shown


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCE.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES)
def test_links_within_the_repository_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCE.sub("", PAGES[page].read_text()))
    for path, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose):
        target = PAGES[page].parent / path if path else PAGES[page]
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


@pytest.mark.parametrize("page", PAGES)
def test_the_make_targets_that_a_page_names_exist(page):
    targets = set(re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE))
    code = r"(?:`|^(?:\$ )?(?:\w+=\S+ )*)make ([a-z][\w-]*)(?=`|$| +[#A-Z])"
    assert set(re.findall(code, PAGES[page].read_text(), re.MULTILINE)) <= targets
