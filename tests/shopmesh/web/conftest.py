import os
import shutil
import threading
from contextlib import ExitStack

import pytest
import uvicorn
from playwright.sync_api import expect, sync_playwright

from shopmesh.server.launching import launch_up
from shopmesh.web.app import create_app
from shopmesh.web.listening import WebAddress, listen
from tests.shopmesh.web.clients import Web
from tests.system import System


@pytest.fixture
def serve(open_db):
    """Starts a web server in this process, on an empty system with no workers."""
    with ExitStack() as stack:

        def serve(**flags):
            db = open_db(**flags)
            listener = stack.enter_context(listen(db.settings))
            app = create_app(db, WebAddress.of(listener, db.settings), when_ready=lambda: None)
            config = uvicorn.Config(app, log_config=None, ws="none", timeout_graceful_shutdown=1)
            server = uvicorn.Server(config)
            thread = threading.Thread(target=server.run, args=[[listener]])
            web = Web(db, f"http://127.0.0.1:{listener.getsockname()[1]}")
            thread.start()
            stack.callback(thread.join)
            stack.callback(setattr, server, "should_exit", True)
            return stack.enter_context(web)

        yield serve


@pytest.fixture
def web(serve):
    return serve()


@pytest.fixture(scope="session")
def launched(tmp_path_factory):
    """Starting takes many seconds, so all tests share one `up`, and one browser."""
    with launch_up(tmp_path_factory.mktemp("up"), batch_seconds=0, retrain_jobs=0) as launched:
        yield launched


@pytest.fixture
def up(launched):
    """A real `up`, emptied."""
    System(launched.db).reset()
    with Web(launched.db, launched.lines[0].split()[1]) as web:
        yield web


@pytest.fixture
def mesh(up):
    """The `System` behind `up`, to add shops, route orders and report as a shop."""
    return System(up.db)


@pytest.fixture(scope="session")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if path is None:
        stop = pytest.fail if os.environ.get("REQUIRE_BROWSER") else pytest.skip
        stop("the console's browser tests need Chromium: apt-get install chromium")
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def page(browser, up):
    """Fails the test if a page loads from elsewhere, breaks its own policy or throws."""
    faults = []
    with browser.new_context(base_url=up.url, timezone_id="America/New_York") as context:
        context.set_default_timeout(60_000)
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda sent: sent.url.startswith(up.url) or faults.append(sent.url))
        page.on("console", lambda said: "Security Policy" in said.text and faults.append(said.text))
        yield page
    assert not faults
