"""The editor's server. It answers only its own page, on this computer, at the address with the token."""

import secrets
from collections.abc import Callable
from functools import partial
from importlib.resources import files
from typing import Annotated, Any

from pydantic import ConfigDict, Field, ValidationError, create_model
from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.middleware.base import BaseHTTPMiddleware, RequestResponseEndpoint
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from pipelines.editor.desk import Desk
from pipelines.editor.refusals import RefusedError, in_sentences
from pipelines.editor.scene import scene, street, streets_in_view
from pipelines.editor.scores import relief
from spatial_ops.findings import InputError
from spatial_ops.report.families.page import CANVAS_SCRIPT
from spatial_ops.settings import Share

HOST = "127.0.0.1"
_MOST_BYTES = 8_000_000
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'; form-action 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_STALE = "The plan was changed in another tab, so that was not done. This tab now shows it as it is."
_UNITS = list[Annotated[int, Field(ge=0)]]
_SCHOOL = Annotated[int, Field(ge=0)]
_METRES = Annotated[float, Field(gt=-1e8, lt=1e8)]
_PIXELS = Annotated[int, Field(gt=0, le=10_000)]
# By the editor's method: its arguments. Each is answered with the state.
_EDITS: dict[str, dict[str, Any]] = {
    "move": {"units": _UNITS, "school": _SCHOOL},
    "lock": {"units": _UNITS, "locked": bool},
    "start": {"name": str},
    "compare": {"name": str},
    "finish": {"lock": (_UNITS, []), "may_unlock": (bool, False)},
    **{name: {} for name in ("undo", "redo", "audit", "cancel")},
}
# The same, by the desk's.
_AT_THE_DESK: dict[str, dict[str, Any]] = {
    "switch": {"scenario": str | None, "close": list[str]},
    "set_limits": {"low": Annotated[float, Field(ge=0, le=5)], "high": Annotated[float, Field(le=10)], "cap": Share},
    "reset_limits": {},
    "save": {"name": str, "replace": bool, "keep_limits": (bool, False)},
}


def application(desk: Desk, layers: list[dict[str, Any]], port: int, token: str) -> Starlette:
    """No request waits on anything once its body is read, so each sees the editor whole."""

    def edit(name: str, /, **arguments: Any) -> dict[str, Any]:
        getattr(desk if name in _AT_THE_DESK else desk.editor, name)(**arguments)
        return desk.state()

    view = {"left": _METRES, "top": _METRES, "scale": Annotated[float, Field(gt=1e-6, le=10)]}
    post = partial(_post, desk)
    routes = [
        _get("scene", lambda: scene(desk, layers)),
        _get("state", desk.state),
        _get("groups", desk.groups),
        *(post(name, partial(edit, name), **arguments) for name, arguments in (_EDITS | _AT_THE_DESK).items()),
        post("progress", lambda: desk.editor.progress()),
        post("relief", lambda school: relief(desk.editor.plan, school, desk.editor.draft.locked), school=_SCHOOL),
        post("streets", partial(streets_in_view, desk.problem), **view, width=_PIXELS, height=_PIXELS),
        post("street", partial(street, desk.problem), name=str),
        Route("/canvas.js", lambda _: FileResponse(CANVAS_SCRIPT)),
        Mount("/", StaticFiles(directory=str(files(__package__) / "page"), html=True)),
    ]
    guard = Middleware(BaseHTTPMiddleware, dispatch=partial(_guarded, port, token))
    return Starlette(routes=[Mount(f"/{token}", routes=routes)], middleware=[guard])


async def _guarded(port: int, token: str, request: Request, respond: RequestResponseEndpoint) -> Response:
    host = request.headers.get("host")
    origin = request.headers.get("origin")
    given = request.scope["path"].removeprefix("/").partition("/")[0]
    is_own = origin == f"http://{host}" or (origin is None and request.method == "GET")
    is_here = host in (f"{HOST}:{port}", f"localhost:{port}")
    if is_own and is_here and secrets.compare_digest(given.encode(), token.encode()):
        response = await respond(request)
    else:
        response = PlainTextResponse("Open the address that `rezone edit` printed.", 403)
    response.headers.update(_HEADERS)
    if request.url.path.endswith(".js"):
        response.headers["Content-Type"] = "text/javascript"  # Windows' registry may say otherwise.
    return response


def _get(name: str, answer: Callable[[], Any]) -> Route:
    async def endpoint(_: Request) -> Response:  # Were it not async, it would run on a thread beside the edits.
        return JSONResponse(answer())

    return Route(f"/{name}", endpoint)


def _post(desk: Desk, path: str, answer: Callable[..., Any], /, **fields: Any) -> Route:
    config = ConfigDict(extra="forbid", strict=True)
    model = create_model(path, __config__=config, seen=(str | None, None), **fields)

    async def endpoint(request: Request) -> Response:
        length = request.headers.get("content-length", "")
        if not length.isdigit() or int(length) > _MOST_BYTES:
            return JSONResponse({"error": "The request is too large."}, 413)
        try:
            arguments = dict(model.model_validate_json(await request.body()))
            if arguments.pop("seen") not in (None, desk.stamp):
                raise RefusedError(_STALE)
            if _is_out_of_range(desk, arguments):
                raise RefusedError("There is no such unit or school. Reload the page.")
            return JSONResponse(answer(**arguments))
        except ValidationError:
            return JSONResponse({"error": "The page sent a request that makes no sense. Reload it."}, 400)
        except RefusedError as error:
            return JSONResponse({"error": str(error), "question": error.question, "state": desk.state()}, 409)
        except InputError as error:
            return JSONResponse({"error": in_sentences(error), "state": desk.state()}, 409)
        except OSError as error:
            return JSONResponse({"error": f"It could not be saved ({error.strerror}), and so was not done."}, 507)

    return Route(f"/{path}", endpoint, methods=["POST"])


def _is_out_of_range(desk: Desk, arguments: dict[str, Any]) -> bool:
    problem = desk.editor.problem
    last_unit = max([*arguments.get("units", ()), *arguments.get("lock", ())], default=0)
    return last_unit >= len(problem.units) or arguments.get("school", 0) >= len(problem.schools)
