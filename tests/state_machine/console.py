"""The console and the HTTP API of one system, called in this process with no socket."""

import asyncio
from concurrent.futures import ThreadPoolExecutor

import httpx

from shopmesh.web.app import create_app
from shopmesh.web.listening import WebAddress

_URL = "http://localhost"


class Console:
    def __init__(self, db):
        self.db = db
        address = WebAddress(_URL, True, frozenset({"localhost"}), frozenset())
        self._transport = httpx.ASGITransport(create_app(db, address, when_ready=lambda: None))

    def read(self, *paths):
        """The text of each page. All must answer."""
        # The shared browser of other tests may hold this thread's event loop.
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(asyncio.run, self._read(paths)).result()

    async def _read(self, paths):
        async with httpx.AsyncClient(transport=self._transport, base_url=_URL) as client:
            answers = [await client.get(path) for path in paths]
        assert not {str(a.url): a.text for a in answers if a.status_code != 200}
        return [answer.text for answer in answers]
