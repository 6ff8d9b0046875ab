"""Searches and audits, each in a process of its own: the page stays quick, and cancelling takes effect at once."""

import multiprocessing
import pickle
import signal
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import spatial_ops
from assets.compute.worker_process import end_with_parent
from pipelines.editor.refusals import in_sentences
from spatial_ops.arrays import Ints
from spatial_ops.auditing.moves.sentences import FLOW, Telling
from spatial_ops.auditing.verdict import QUESTIONS
from spatial_ops.findings import InputError
from spatial_ops.notes import Note
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.wording import wording
from spatial_ops.report.publishable import public_answers
from spatial_ops.search.job import Progress

BETTER = "The audit's better plan"
Work = Callable[..., Any]


class BackgroundTask:
    def __init__(self, kind: str, work: Work, arguments: Any, then: Callable[[Any], None]) -> None:
        self.kind = kind  # finish, audit, start or compare.
        self.then = then  # What is to be done with its result.
        self.progress = 0.0
        self.result: Any = None
        self.error: str | None = None
        self.is_over = False
        context = multiprocessing.get_context("spawn")
        self._reports, sender = context.Pipe(duplex=False)
        receiver, orders = context.Pipe(duplex=False)
        self._process = context.Process(target=_run, args=(receiver, sender), daemon=True)
        self._process.start()
        sender.close()
        receiver.close()
        # The process reads nothing until its imports are done, and the page must not wait for that.
        threading.Thread(target=_send, args=(orders, pickle.dumps((work, arguments))), daemon=True).start()

    def poll(self) -> None:
        try:
            while not self.is_over and self._reports.poll():
                name, value = self._reports.recv()
                setattr(self, name, value)
                self.is_over = name != "progress"
        except (EOFError, OSError):
            self.error = "The search stopped unexpectedly. The terminal may say why."
            self.is_over = True

    def end(self) -> None:
        self._process.kill()
        self._process.join()
        self._reports.close()


def _send(orders: Any, data: bytes) -> None:
    with orders, suppress(OSError):  # It may be cancelled first.
        orders.send_bytes(data)


def _run(receiver: Any, sender: Any) -> None:
    end_with_parent()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the server's to deal with.
    warnings.showwarning = lambda *_, **__: None
    with suppress(BrokenPipeError, EOFError):
        work, arguments = receiver.recv()
        try:
            sender.send(("result", work(*arguments, lambda share: sender.send(("progress", share)))))
        except InputError as error:
            sender.send(("error", in_sentences(error)))


def _run_options(problem: Problem, progress: Progress) -> dict[str, Any]:
    return {"seed": problem.settings.run.seed, "effort": problem.settings.run.effort, "progress": progress}


def finish(problem: Problem, progress: Progress) -> tuple[Ints, tuple[Note, ...]]:
    plan = spatial_ops.recommend(problem, options=False, **_run_options(problem, progress))
    return plan.zone, plan.noted


def recommendations(problem: Problem, progress: Progress) -> dict[str, Ints]:
    plan = spatial_ops.recommend(problem, **_run_options(problem, progress))
    return {one.name: one.zone for one in (plan, *plan.options.values())}


def audit(problem: Problem, zone: Ints, progress: Progress) -> tuple[dict[str, Any], dict[str, Ints]]:
    """What the page shows, and by title the plans that the audit offers."""
    found = spatial_ops.audit(problem, Plan(problem, zone), neutral=False, **_run_options(problem, progress))
    told = Telling(found.plan, found.moves, found.move_measures, gate=None)
    units = found.move_units.assign(row=problem.unit_ids.get_indexer(found.move_units["unit"])).groupby(FLOW)
    plans = {} if found.better_plan is None else {BETTER: found.better_plan.zone}
    listed = []
    for move in told.moves.itertuples():
        flow = move.from_school, move.to_school
        rows = units.get_group(flow)
        picked = rows[rows["in_plan"] | move.converged]
        listed.append({"text": move.answer, "picked": picked[["row", "picked"]].to_numpy().tolist()})
        if move.is_unusual and flow in found.other_ways:
            plans["Another way: {} to {}".format(*map(problem.school_names.get, flow))] = found.other_ways[flow].zone
    said = public_answers(found)
    if unplaced := problem.students[zone < 0].sum():
        said = said._replace(side_effects=wording(problem)(Note("too_soon_for_side_effects", students=unplaced)))
    answers = list(zip(QUESTIONS, [*said, told.answer], strict=True))
    return {"answers": answers, "moves": listed}, plans
