"""The `rezone` command. Only the chosen command's module is imported, so that --help answers at once."""

import io
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType

from assets.compute.garbage import importing
from pipelines.commands.arguments import parser
from pipelines.stopping import MORE_MEMORY, end_soon_after_a_signal, say_stopped, was_signalled
from spatial_ops.findings import InputError


def _command(args: Namespace) -> ModuleType:
    with importing():
        if args.command == "run" and not args.scheduler and not args.out.exists():  # There is work for certain.
            from assets.compute import pool

            pool.wake(pool.size(args.workers))  # They then start while this process imports Dagster.
        return import_module(f"pipelines.commands.{args.command.replace('-', '_')}")


def _own_the_process(command: str) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # Redirected on Windows, it has a code page that lacks most letters.
        sys.stdout.reconfigure(errors="backslashreplace")
    if not sys.warnoptions:  # What libraries warn of is no user's business; PYTHONWARNINGS shows it.
        warnings.showwarning = lambda *_, **__: None  # A filter would not last: GerryChain sets its own.
    # The work is spread over the cores already, and the threads of NumPy's BLAS would spin on them while they wait.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if command != "ui":
        end_soon_after_a_signal()


def _run(args: Namespace) -> int:
    try:
        return int(_command(args).main(args))
    except BaseException:
        if was_signalled():  # Whatever was raised, that is the cause.
            raise KeyboardInterrupt from None
        raise


def main(argv: Sequence[str] | None = None) -> int:
    args = parser().parse_args(argv)
    warnings.filterwarnings("ignore", message=".*is currently in (preview|beta).*")
    if argv is None:  # The process is ours, and not that of a program that calls this.
        _own_the_process(args.command)
    try:
        return _run(args)
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    except BrokenPipeError:  # As in `rezone check | head`.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        print(f"{where}{error.strerror or error}. Check the path, its permissions and the free space.", file=sys.stderr)
        return 1
    except MemoryError:
        print(f"It ran out of memory. {MORE_MEMORY}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        say_stopped()
        return 130
