"""Ends the process soon after Ctrl-C or SIGTERM, whatever it is doing. Every file is written whole, so that is safe."""

import os
import signal
import socket
import sys
import threading
import time

STOPPED = "Stopped. Finished work is kept."
MORE_MEMORY = "Close other programs, or use fewer --workers. Finished work is kept."
_GRACE_SECONDS = 3.0  # For Dagster to record that the run ended.
_signalled = threading.Event()
_said = threading.Lock()


def end_soon_after_a_signal() -> None:
    """Python's handlers wait for compiled code and for other threads, and Dagster replaces them. A socket does not."""
    # Dagster gives SIGTERM the handler of SIGINT, which a shell's background jobs ignore.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    threading.Thread(target=_watch, args=_told_of_signals(), daemon=True).start()


def was_signalled() -> bool:
    """A library may swallow the interrupt, or turn it into an error of its own."""
    return _signalled.is_set()


def say_stopped() -> None:
    """After a signal, the command and the watcher may both get here."""
    if not was_signalled() or _said.acquire(blocking=False):
        print(STOPPED, file=sys.stderr, flush=True)


def _told_of_signals() -> tuple[socket.socket, socket.socket]:
    receiver, sender = socket.socketpair()
    sender.setblocking(False)
    signal.set_wakeup_fd(sender.fileno())
    return receiver, sender


def _watch(receiver: socket.socket, sender: socket.socket) -> None:
    with receiver, sender:
        while receiver.recv(1)[0] not in (signal.SIGINT, signal.SIGTERM):
            pass
        _signalled.set()
        time.sleep(_GRACE_SECONDS)
        say_stopped()
        os._exit(130)
