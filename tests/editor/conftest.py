import shutil
import webbrowser
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
import uvicorn

from pipelines.commands import edit
from pipelines.commands.arguments import parser
from tests.browser import chromium, opened
from tests.processes import wait_for


@pytest.fixture(scope="package")
def browser():
    if not shutil.which("chromium"):
        pytest.skip("chromium is not on PATH")
    with chromium() as running:
        yield running


@pytest.fixture
def editor(browser, monkeypatch):
    """Runs `rezone edit` on a thread, which saves seconds of imports, and yields its page."""
    urls, servers = [], []

    class Server(uvicorn.Server):
        def run(self, sockets):
            servers.append(self)
            super().run(sockets)

    monkeypatch.setattr(webbrowser, "open", urls.append)
    monkeypatch.setattr(uvicorn, "Server", Server)

    @contextmanager
    def running(district, *flags):
        faults = []
        with ThreadPoolExecutor(1) as pool:
            command = pool.submit(edit.main, parser().parse_args(["edit", str(district), "--level", "es", *flags]))
            wait_for(lambda: command.result() if command.done() else urls and servers)
            try:
                with opened(browser, urls.pop(), faults) as page:
                    yield page
            finally:
                servers.pop().should_exit = True
        assert (command.result(), faults) == (0, [])

    return running
