"""What-ifs: the latest ones, and the result of each. A review's button starts one."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from shopmesh.operations import what_ifs
from shopmesh.operations.health import absent_roles
from shopmesh.operations.profile_edits import ProfileEdit
from shopmesh.operations.profiles import shop_ids
from shopmesh.reports import what_if_wording
from shopmesh.reports.profile_wording import change_rows
from shopmesh.web.console.rendering import render
from shopmesh.web.console.shop_edits import edits_text
from shopmesh.web.problems import not_found
from shopmesh.web.visitors import Db, only

router = APIRouter()


@router.get("/whatif", **only("ops"))
def what_if_page(
    request: Request, db: Db, what_if_id: Annotated[str, Query(alias="id")] = ""
) -> Response:
    if not what_if_id:
        shops = [(shop, shop) for shop in shop_ids(db)]
        return render(request, "what_ifs.html", what_ifs=what_ifs.read_all(db), shops=shops)
    with not_found():
        what_if = what_ifs.read_what_if(db, what_if_id)
        question = what_ifs.read_question(db, what_if_id)
    return render(
        request,
        "what_if.html",
        what_if=what_if,
        result=what_ifs.read_result(db, what_if_id),
        changes=change_rows(question.current, question.changed),
        edits=edits_text([ProfileEdit(base=question.current, changed=question.changed)]),
        absent=absent_roles(db, "ledger", "design"),
        words=what_if_wording,
    )
