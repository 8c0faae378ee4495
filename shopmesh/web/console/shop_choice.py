"""Which shop a page is about. A shop's login has only its own."""

from fastapi import Request, Response

from messages.shop import ShopProfile
from shopmesh.operations.profiles import read_profile, shop_ids
from shopmesh.web.console.rendering import render
from shopmesh.web.problems import ProblemError, not_found
from shopmesh.web.visitors import Visitor
from workers.runtime.database import Database


def chosen_shop(request: Request, db: Database, asked: str) -> ShopProfile | None:
    """The one asked for, the visitor's own, or the only one. None if the visitor must choose."""
    visitor: Visitor = request.state.visitor
    shop = visitor.choose_shop(asked or None)
    if shop is None and len(shops := shop_ids(db)) == 1:
        [shop] = shops
    with not_found():
        return None if shop is None else read_profile(db, shop)


def named_shop(request: Request, db: Database, asked: str) -> ShopProfile:
    if (profile := chosen_shop(request, db, asked)) is None:
        raise ProblemError(422, "name the shop, with ?shop=ID")
    return profile


def ask_for_shop(request: Request, db: Database, title: str, path: str) -> Response:
    return render(request, "shop_choice.html", title=title, section=path, shops=shop_ids(db))
