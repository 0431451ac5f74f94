"""Generates two clients from a running service's schema, as its callers do, and tries them.

    python -m tests.generated.check

The generators are installed into a scratch folder, so this needs npm and the package registries.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from tests.harness import Deployment

HERE = Path(__file__).parent
TYPESCRIPT_TOOLS = ["openapi-typescript@7.13.0", "openapi-fetch@0.17.0", "typescript@5.9.3"]
PYTHON_GENERATOR = "openapi-python-client==0.29.1"
# The generator has no type for these. Uploads have other media types, and an image is `content`.
HARMLESS_WARNING = re.compile(r"Unsupported content[ _]type (text/csv|image/)")


def run(folder, *command, **options):
    """The command's output. If it fails, so does the check."""
    done = subprocess.run(
        command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options
    )
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stdout}")
    return done.stdout


def check_typescript(folder):
    shutil.copy(HERE / "caller.ts", folder)
    run(folder, "npm", "install", "--prefix=.", "--ignore-scripts", "--no-audit", *TYPESCRIPT_TOOLS)
    tools = folder / "node_modules/.bin"
    run(folder, tools / "openapi-typescript", "openapi.json", "-o", "bdca.d.ts")
    options = ["--strict", "--noEmit", "--target", "es2022", "--module", "preserve"]
    run(folder, tools / "tsc", *options, "caller.ts")


def check_python(folder, url):
    shutil.copy(HERE / "caller.py", folder)
    run(folder, sys.executable, "-m", "venv", "venv")
    tools = folder / "venv/bin"
    run(folder, tools / "pip", "install", PYTHON_GENERATOR)
    options = ["--path=openapi.json", "--meta=none", "--output-path=bdca_api"]
    env = os.environ | {"PATH": f"{tools}{os.pathsep}{os.environ['PATH']}"}
    report = run(folder, tools / "openapi-python-client", "generate", *options, env=env)
    for warning in re.split(r"^(?:WARNING|Unable to)", report, flags=re.MULTILINE)[1:]:
        if not HARMLESS_WARNING.search(warning):
            sys.exit(f"the generator left something out:{warning}")
    run(folder, tools / "python", "caller.py", url)


def main():
    with Deployment() as deployment:
        service = deployment.serve()
        folder = deployment.folder / "clients"
        folder.mkdir()
        (folder / "openapi.json").write_bytes(service.http.get("/openapi.json").content)
        check_typescript(folder)
        check_python(folder, service.url)
    print("The TypeScript client compiles, and the Python client ran its jobs.")


if __name__ == "__main__":
    main()
