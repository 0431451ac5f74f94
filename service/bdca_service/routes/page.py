"""The web page. It holds no data, so it needs no key; its scripts call the API like any client."""

import html
from pathlib import Path

from fastapi import APIRouter, HTTPException, Request
from fastapi.responses import FileResponse, HTMLResponse

_FOLDER = Path(__file__).parents[1] / "web"
# Some systems' own tables of media types call JavaScript plain text, which browsers refuse to run.
_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_FILES = {
    path.relative_to(_FOLDER).as_posix(): path
    for path in _FOLDER.rglob("*")
    if path.suffix in _MEDIA_TYPES
}
_PAGE = _FILES["index.html"].read_text(encoding="utf-8")
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
        "img-src 'self' blob:; base-uri 'self'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    # After an upgrade, a browser must not mix old modules with new ones.
    "Cache-Control": "no-cache",
}

router = APIRouter(include_in_schema=False)


@router.get("/")
async def page(request: Request) -> HTMLResponse:
    # The page's URLs are relative. A proxy may serve it at its prefix without the final slash,
    # where they would lose that prefix.
    prefix = request.scope.get("root_path")
    base = f'<base href="{html.escape(prefix)}/">' if prefix else ""
    return HTMLResponse(_PAGE.replace("<head>", f"<head>{base}", 1), headers=_HEADERS)


@router.get("/static/{name:path}")
async def static_file(name: str) -> FileResponse:
    if (path := _FILES.get(name)) is None:
        raise HTTPException(404)
    return FileResponse(path, media_type=_MEDIA_TYPES[path.suffix], headers=_HEADERS)
