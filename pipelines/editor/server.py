"""The editor's server. It answers only its own page, on this computer, at the address with the token."""

import json
import secrets
from collections.abc import Awaitable, Callable
from importlib.resources import files
from typing import Annotated, Any

from pydantic import ConfigDict, Field, ValidationError, create_model
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.types import Receive, Scope, Send

from pipelines.editor.editor import Editor, ExistsError, RefusedError

HOST = "127.0.0.1"
_MOST_BYTES = 8_000_000
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'; form-action 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def _requests(editor: Editor) -> dict[str, Any]:
    """By the editor's method: a model of its arguments."""
    units = list[Annotated[int, Field(ge=0, lt=len(editor.problem.units))]]
    school = Annotated[int, Field(ge=0, lt=len(editor.problem.schools))]
    metres = Annotated[float, Field(gt=-1e8, lt=1e8)]
    scale = Annotated[float, Field(gt=1e-6, le=10)]
    pixels = Annotated[int, Field(gt=0, le=10_000)]
    arguments: dict[str, dict[str, Any]] = {
        "move": {"units": units, "school": school},
        "lock": {"units": units, "locked": bool},
        "start": {"name": str},
        "compare": {"name": str},
        "relief": {"school": school},
        "streets": {"left": metres, "top": metres, "scale": scale, "width": pixels, "height": pixels},
        "save": {"name": str, "replace": bool},
        **{name: {} for name in ("undo", "redo", "finish", "audit", "cancel", "progress")},
    }
    config = ConfigDict(extra="forbid", strict=True)
    return {name: create_model(name, __config__=config, **fields) for name, fields in arguments.items()}


def application(editor: Editor, scene: dict[str, Any], port: int, token: str) -> Callable[..., Awaitable[None]]:
    """No request waits on anything once its body is read, so each sees the editor whole."""
    hosts = {f"{HOST}:{port}", f"localhost:{port}"}
    page = {path.name: path.read_bytes() for path in files(__package__).joinpath("page").iterdir()}
    scene_json = json.dumps(scene, separators=(",", ":")).encode()
    requests = _requests(editor)

    def is_allowed(request: Request, given: str) -> bool:
        host = request.headers.get("host")
        origin = request.headers.get("origin")
        is_own = origin == f"http://{host}" or (origin is None and request.method == "GET")
        return host in hosts and is_own and secrets.compare_digest(given.encode(), token.encode())

    async def respond(request: Request) -> Response:
        given, _, name = request.scope["path"].removeprefix("/").partition("/")
        if not is_allowed(request, given):
            return PlainTextResponse("Open the address that `rezone edit` printed.", 403)
        name = name or "index.html"
        if request.method == "POST" and name in requests:
            length = request.headers.get("content-length", "")
            if not length.isdigit() or int(length) > _MOST_BYTES:
                return JSONResponse({"error": "The request is too large."}, 413)
            return _act(editor, name, requests[name], await request.body())
        if request.method == "GET" and name == "scene":
            return Response(scene_json, media_type="application/json")
        if request.method == "GET" and name == "state":
            return JSONResponse(editor.state())
        if request.method == "GET" and name in page:
            return Response(page[name], media_type=_TYPES[name.rpartition(".")[2]])
        return PlainTextResponse("There is no such page.", 404)

    async def app(scope: Scope, receive: Receive, send: Send) -> None:
        response = await respond(Request(scope, receive))
        response.headers.update(_HEADERS)
        await response(scope, receive, send)

    return app


def _act(editor: Editor, name: str, model: Any, body: bytes) -> Response:
    try:
        arguments = dict(model.model_validate_json(body))
    except ValidationError:
        return JSONResponse({"error": "The page sent a request that makes no sense. Reload it."}, 400)
    try:
        answer = getattr(editor, name)(**arguments)
    except RefusedError as error:
        return JSONResponse({"error": str(error), "exists": isinstance(error, ExistsError)}, 409)
    except OSError as error:
        return JSONResponse({"error": f"It could not be saved ({error.strerror}), and so was not done."}, 507)
    return JSONResponse(answer if name in ("relief", "progress", "streets") else editor.state())
