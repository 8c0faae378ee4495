"""Puts the API and the console together."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from fastapi import FastAPI

from shopmesh.web.listening import Site
from workers.database import Database


def create_app(db: Database, site: Site, when_ready: Callable[[], object]) -> FastAPI:
    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        when_ready()
        yield

    return FastAPI(lifespan=lifespan, docs_url=None, redoc_url=None)
