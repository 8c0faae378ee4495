"""The ways a test talks to a web server."""

from contextlib import ExitStack

import httpx

from shopmesh.web.sessions import login_link
from workers.access.store import issue

AS_BROWSER = {"Accept": "text/html"}


class Web(ExitStack):
    def __init__(self, db, url):
        super().__init__()
        self.db, self.url = db, url
        self.guest = self.client()

    def client(self, **headers):
        client = httpx.Client(
            base_url=self.url, headers=headers, timeout=120, trust_env=False, verify=False
        )
        return self.enter_context(client)

    def token(self, role, shop=None):
        return issue(self.db, role, shop)[1]

    def holder(self, role, shop=None):
        """A program with a token of this role."""
        return self.client(Authorization=f"Bearer {self.token(role, shop)}")

    def link(self):
        return login_link(self.db, self.url)

    def owner(self):
        """A browser that has followed a login link."""
        client = self.client(Origin=self.url, **AS_BROWSER)
        assert client.get(self.link()).status_code == 303
        return client


def problem(response, status):
    """The detail of an answer that must be an RFC 9457 problem."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    body = response.json()
    assert body["status"] == status
    assert body["title"]
    return body["detail"]
