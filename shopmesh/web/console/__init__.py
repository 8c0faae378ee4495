"""The console's pages. Ids go in the query, since a browser would rewrite a path like `a/../b`."""

from fastapi import APIRouter

from shopmesh.web.console import decisions, designs, login, rejected, shops, uploads

router = APIRouter()
for _part in (login, shops, decisions, uploads, designs, rejected):
    router.include_router(_part.router)
