"""A design's cells and the flows between them, as SVG with no styles, which any page may hold."""

import math
from typing import NamedTuple

from markupsafe import Markup

from messages.shop import ShopProfile
from shopmesh.reports.page import render_page
from workers.cells.result.result import Design, Flow

# Pixels.
_PAGE_WIDTH = 1040
_GAP, _PADDING, _HEADING = 16, 8, 30
_TILE_HEIGHT, _TILE_GAP, _CHARACTER = 20, 4, 6.2
_FIRST_RISE, _RISE_FOR_EACH_CELL = 34, 20

_LONGEST_LABEL = 30
_MOST_ARROWS = 40


class _Tile(NamedTuple):
    x: float
    y: float
    label: str
    hint: str
    utilisation: float
    is_moved: bool


class _Box(NamedTuple):
    x: float
    width: float
    label: str
    tiles: list[_Tile]


class _Arrow(NamedTuple):
    start: float
    end: float
    y: float  # of the edge of the boxes that it leaves from
    rise: float  # negative: upwards
    width: float
    flow: Flow


def cell_picture(profile: ShopProfile, design: Design) -> Markup:
    """The cells stand in a row. Flows to the right arch above it, and flows to the left below."""
    longest = min(_LONGEST_LABEL, max(len(machine.id) for machine in profile.machines))
    tile_width = max(84, math.ceil(longest * _CHARACTER) + 12)
    sizes = [len(machines) for machines in design.cells]
    rows = _fewest_rows(sizes, tile_width)
    height = _HEADING + rows * (_TILE_HEIGHT + _TILE_GAP) + _PADDING
    boxes = _boxes(profile, design, rows, tile_width)
    arrows = _arrows(design, boxes, height)
    rises = [0, *(arrow.rise for arrow in arrows)]
    picture = render_page(
        "cell_picture.svg",
        boxes=boxes,
        arrows=arrows,
        box_height=height,
        tile_width=tile_width,
        tile_height=_TILE_HEIGHT,
        top=min(rises) - 14,
        height=height + max(rises) - min(rises) + 28,
        width=boxes[-1].x + boxes[-1].width + 1,
    )
    return Markup(picture)


def _fewest_rows(sizes: list[int], tile_width: int) -> int:
    """The fewest rows of machines at which the boxes fit the page, if they can fit at all."""
    for rows in range(min(4, max(sizes)), max(sizes)):
        if sum(_box_width(size, rows, tile_width) + _GAP for size in sizes) <= _PAGE_WIDTH:
            return rows
    return min(max(sizes), 25)


def _box_width(size: int, rows: int, tile_width: int) -> int:
    return math.ceil(size / rows) * (tile_width + _TILE_GAP) - _TILE_GAP + 2 * _PADDING


def _boxes(profile: ShopProfile, design: Design, rows: int, tile_width: int) -> list[_Box]:
    functions = {machine.id: ", ".join(machine.functions) for machine in profile.machines}
    origins = {relocation.machine: relocation.from_cell for relocation in design.moved}
    widths = [_box_width(len(machines), rows, tile_width) for machines in design.cells]
    gap = min(5 * _GAP, max(_GAP, (_PAGE_WIDTH - sum(widths)) // max(1, len(widths) - 1)))
    boxes, x = [], 1
    for name, machines, width in zip(design.cell_names, design.cells, widths, strict=True):
        tiles = []
        for k, machine in enumerate(machines):
            hint = f"{machine}: {functions[machine]}. Busy {design.utilisation[machine]:.0%}."
            tile = _Tile(
                x=x + _PADDING + k // rows * (tile_width + _TILE_GAP),
                y=_HEADING + k % rows * (_TILE_HEIGHT + _TILE_GAP),
                label=_shorten(machine, _LONGEST_LABEL),
                hint=hint + (f" Moved from {origins[machine]}." if machine in origins else ""),
                utilisation=min(1, design.utilisation[machine]),
                is_moved=machine in origins,
            )
            tiles.append(tile)
        boxes.append(_Box(x, width, f"{_shorten(name, width // 8 - 4)} ({len(machines)})", tiles))
        x += width + gap
    return boxes


def _arrows(design: Design, boxes: list[_Box], box_height: int) -> list[_Arrow]:
    flows = sorted(design.flows, key=lambda flow: -flow.moves)[:_MOST_ARROWS]
    arrows = []
    for flow in flows:
        source, target = (design.cell_names.index(n) for n in (flow.from_cell, flow.to_cell))
        cells = abs(target - source)
        # The longer the arch, the further out it stands, so that arches nest and do not cross.
        inset = math.copysign(0.42 * (1 - cells / len(boxes)), target - source)
        rise = _FIRST_RISE + min(cells - 1, 8) * _RISE_FOR_EACH_CELL
        arrow = _Arrow(
            start=boxes[source].x + boxes[source].width * (0.5 + inset),
            end=boxes[target].x + boxes[target].width * (0.5 - inset),
            y=0 if target > source else box_height,
            rise=-rise if target > source else rise,
            width=1 + 6 * flow.moves / flows[0].moves,
            flow=flow,
        )
        arrows.append(arrow)
    return arrows


def _shorten(name: str, most: int) -> str:
    """Cuts the middle out of a long name, since machines' names tend to differ at the end."""
    return name if len(name) <= most else f"{name[: most // 2]}…{name[1 - (most + 1) // 2 :]}"
