import secrets
import socket
import threading
import webbrowser
from argparse import Namespace
from pathlib import Path

import uvicorn
from filelock import FileLock, Timeout

from pipelines.commands.common import tell
from pipelines.editor.bookmark import Asked
from pipelines.editor.choice import OpenSchools
from pipelines.editor.desk import Desk
from pipelines.editor.draft import draft_name
from pipelines.editor.editor import is_drawn_on_request
from pipelines.editor.scene import reference_layers
from pipelines.editor.server import HOST, application
from spatial_ops.findings import Findings, refusal
from spatial_ops.inputs.district import District, read_plan
from spatial_ops.inputs.plans.folder import plans_folder


def main(args: Namespace) -> int:
    district = District(args.district)
    problem = district.load(args.year, args.level)
    tell(problem.warnings, "warning: ")
    if problem.shapes is None:
        cause = "its units are a graph with no shapes, so there is no map to edit"
        raise refusal(problem.year, f"level {problem.level}", cause, "Give the units as polygons.")
    year = district.year(problem.year)
    path = plans_folder(year) / draft_name(problem.level, None)
    path.parent.mkdir(exist_ok=True)
    try:
        with FileLock(path.with_suffix(".lock"), timeout=0):
            desk = Desk(problem, year, path.parent, Asked(args.scenario, args.plan))
            try:
                _begin(desk, args.scenario, args.plan)
                desk.mark()
                _serve(args, desk)
            finally:
                desk.editor.cancel()
    except Timeout:
        raise refusal(str(path), "", "another `rezone edit` has this level open", "Use its page, or stop it.") from None
    return 0


def _begin(desk: Desk, scenario: str | None, name: str | None) -> None:
    editor = desk.editor
    if name is None or desk.choice != OpenSchools(scenario):  # The plan is not of the schools that were last on screen.
        return desk.begin()
    if name not in editor.plans and not is_drawn_on_request(name):
        plan = read_plan(editor.problem, name)
        tell(plan.notes, "warning: ")
        name = Path(name).name
        editor.plans[name] = plan.zone
    if desk.is_resumed and editor.draft.version:
        editor.offer(name)
    else:
        editor.begin_with(name)


def _serve(args: Namespace, desk: Desk) -> None:
    findings = Findings()
    layers = reference_layers(desk.problem, desk.year, findings)
    tell(findings.errors, "warning: a layer is left out: ")
    try:
        listener = socket.create_server((HOST, args.port or 0))
    except (OSError, OverflowError) as error:
        raise refusal("--port", str(args.port), f"it cannot be used ({error})", "Choose another, or none.") from None
    port = listener.getsockname()[1]
    token = secrets.token_urlsafe(24)
    url = f"http://{HOST}:{port}/{token}/"
    print(url, flush=True)
    tell(["Open that address to edit. Every edit is kept as you make it. Ctrl-C stops the editor."])
    if not args.no_browser:
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
    app = application(desk, layers, port, token)
    config = uvicorn.Config(app, log_level="error", lifespan="off", ws="none", proxy_headers=False)
    uvicorn.Server(config).run([listener])
