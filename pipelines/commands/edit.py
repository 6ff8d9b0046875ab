import secrets
import socket
import threading
import webbrowser
from argparse import Namespace
from pathlib import Path

import uvicorn
from filelock import FileLock, Timeout

from pipelines.commands.common import tell
from pipelines.editor.draft import Draft, draft_name
from pipelines.editor.editor import Editor, is_drawn_on_request
from pipelines.editor.scene import scene
from pipelines.editor.server import HOST, application
from spatial_ops.findings import Findings, refusal
from spatial_ops.inputs.district import District, read_plan
from spatial_ops.inputs.plans.folder import plans_folder
from spatial_ops.inputs.year import Year
from spatial_ops.plans.names import RECOMMENDED
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.scenarios import with_scenario


def main(args: Namespace) -> int:
    district = District(args.district)
    problem = district.load(args.year, args.level)
    tell(problem.warnings, "warning: ")
    if args.scenario:
        problem = with_scenario(problem, args.scenario)
    if problem.shapes is None:
        cause = "its units are a graph with no shapes, so there is no map to edit"
        raise refusal(problem.year, f"level {problem.level}", cause, "Give the units as polygons.")
    year = district.year(problem.year)
    path = plans_folder(year) / draft_name(problem.level, args.scenario)
    path.parent.mkdir(exist_ok=True)
    try:
        with FileLock(path.with_suffix(".lock"), timeout=0):
            _serve(args, _editor(problem, year, path, args.scenario, args.plan))
    except Timeout:
        raise refusal(str(path), "", "another `rezone edit` has this level open", "Use its page, or stop it.") from None
    return 0


def _editor(problem: Problem, year: Year, path: Path, scenario: str | None, start: str | None) -> Editor:
    editor = Editor(problem, year, Draft(problem, path), scenario)
    if scenario and start is None and not editor.draft.version:
        start = next(iter(problem.proposals), RECOMMENDED)
    if start is not None and start not in editor.plans and not is_drawn_on_request(start):
        plan = read_plan(problem, start)
        tell(plan.notes, "warning: ")
        start = Path(start).name
        editor.plans[start] = plan.zone
    if start is not None:
        editor.start(start)
    return editor


def _serve(args: Namespace, editor: Editor) -> None:
    findings = Findings()
    drawn = scene(editor.problem, editor.year, findings)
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
    app = application(editor, drawn, port, token)
    config = uvicorn.Config(app, log_level="error", lifespan="off", ws="none", proxy_headers=False)
    try:
        uvicorn.Server(config).run([listener])
    finally:
        editor.cancel()
