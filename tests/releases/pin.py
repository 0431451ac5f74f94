"""Pins a release: what it offers to programs, and what it leaves in stores and pickles.

Run this from a checkout of the release, with the folder to write into:

    python -m tests.releases.pin tests/releases/COMMIT
"""

import json
import pickle
import sys
from pathlib import Path

from bdca_service.app import create_app
from tests.releases import pickles, store, surface

if __name__ == "__main__":
    folder, root = Path(sys.argv[1]), Path.cwd()
    folder.mkdir(exist_ok=True)
    recorded = {
        "openapi": create_app().openapi(),
        "flags": surface.flags(root),
        "settings": surface.settings(),
        "python": surface.python_names(),
        "answers": surface.published_answers(),
    }
    for name, content in recorded.items():
        (folder / f"{name}.json").write_text(json.dumps(content, separators=(",", ":")) + "\n")
    (folder / "objects.pickle").write_bytes(pickle.dumps(pickles.objects()))
    store.archive(folder / "store.tar.xz")
