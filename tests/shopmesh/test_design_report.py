import re
from xml.etree import ElementTree

from shopmesh.reports.cell_picture import cell_picture
from shopmesh.reports.design_report import design_report
from shopmesh.reports.outliers import chart_limit
from tests.workers.cells.shops import design, job, random_shop, shop_of

HOSTILE = '<script>"$x$'


def test_the_report_has_every_part_and_loads_nothing():
    profile, jobs = random_shop(3)
    result = design(profile, jobs, cells="2-3", max_machines=3)
    page = design_report(profile, result)
    for text in (f"Design {result.recommended} is recommended", "Published method", "Today"):
        assert text in page
    to_move = page[page.index("<h2>Machines to move") : page.index("<h2>Every design")]
    assert sorted(re.findall(r"M\d", to_move)) == [each.machine for each in result.design().moved]
    assert not re.search(r'(src|href)="(?!#)|url\((?!#)', page)
    assert "The recommended design is number" in design_report(profile, result, 0)


def test_the_picture_shows_every_machine_and_flow_and_needs_no_styles():
    profile, jobs = random_shop(3, machines=30, functions=9)
    chosen = design(profile, jobs, cells=5, method="paper").design()
    picture = ElementTree.fromstring(cell_picture(profile, chosen))
    texts = [text.text for text in picture.iter("text")]
    assert sorted(t for t in texts if t.startswith("M")) == sorted(m.id for m in profile.machines)
    assert sum(int(text) for text in texts if text.isdigit()) == chosen.moves > 0
    assert not any("style" in element.attrib for element in picture.iter())


def test_names_stay_text_and_steps_of_no_length_render():
    profile = shop_of({HOSTILE: (HOSTILE, HOSTILE), "B": ("b", "b"), "C": ("b", "b")})
    profile = profile.model_copy(update={"id": HOSTILE})
    page = design_report(profile, design(profile, [job(1, f"{HOSTILE} b", minutes=0)], cells=2))
    assert "<script>" not in page
    assert "&lt;script&gt;" in page
    assert "nan" not in page.lower()


def test_a_far_off_layout_leaves_the_designs_a_quarter_of_the_chart():
    assert chart_limit([10, 20], [25]) == 25
    assert chart_limit([10, 20], [25, 900]) == 50
    assert chart_limit([10, 20], []) == 20
