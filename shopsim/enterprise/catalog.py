"""The machines and products of the simulated print shops. The figures are invented."""

from typing import Literal, NamedTuple

# What a step's quantity counts.
Unit = Literal["pages", "sheets", "copies", "boxes", "files"]


class Rating(NamedTuple):
    unit: Unit
    units_per_hour: float
    setup_minutes: float


class MachineKind(NamedTuple):
    name: str
    department: str
    cost_per_hour: float
    functions: tuple[str, ...]


class Product(NamedTuple):
    share: float  # of the orders, relative to the other products
    median_copies: int
    median_pages: int
    route: tuple[str, ...]


class Catalog(NamedTuple):
    kinds: tuple[MachineKind, ...]
    products: tuple[Product, ...]


RATINGS = {
    "MonoPrint": Rating("pages", 5400, 3),
    "MonoPrintLarge": Rating("sheets", 1500, 6),
    "ColourPrint": Rating("pages", 3000, 5),
    "ColourPrintLarge": Rating("sheets", 900, 7),
    "Cut": Rating("copies", 900, 5),
    "Fold": Rating("sheets", 2400, 8),
    "Stitch": Rating("copies", 240, 9),
    "PerfectBind": Rating("copies", 75, 12),
    "Punch": Rating("copies", 220, 4),
    "CoilBind": Rating("copies", 90, 5),
    "Pack": Rating("boxes", 40, 0),
    "Label": Rating("boxes", 100, 0),
    "Preflight": Rating("files", 5, 0),
    "Proof": Rating("files", 4, 3),
    "PosterPrint": Rating("copies", 14, 6),
    "Laminate": Rating("copies", 160, 10),
    "Mount": Rating("copies", 25, 8),
    "Crease": Rating("copies", 450, 7),
    "Drill": Rating("copies", 130, 5),
    "Insert": Rating("copies", 500, 12),
    "Address": Rating("copies", 900, 6),
    "ShrinkWrap": Rating("copies", 180, 4),
    "Collate": Rating("sheets", 1500, 8),
    "Tab": Rating("copies", 100, 6),
    "Pad": Rating("copies", 110, 10),
}


def _product(share: float, copies: int, pages: int, route: str) -> Product:
    return Product(share, copies, pages, tuple(route.split()))


# Twelve functions.
QUICK_PRINT = Catalog(
    (
        MachineKind("MonoPress", "press", 45, ("MonoPrint", "MonoPrintLarge")),
        MachineKind("ColourPress", "press", 85, ("ColourPrint", "ColourPrintLarge")),
        MachineKind("Guillotine", "bindery", 28, ("Cut",)),
        MachineKind("Folder", "bindery", 32, ("Fold",)),
        MachineKind("Stitcher", "bindery", 36, ("Stitch",)),
        MachineKind("Binder", "bindery", 48, ("PerfectBind",)),
        MachineKind("Coiler", "bindery", 26, ("Punch", "CoilBind")),
        MachineKind("Bench", "dispatch", 22, ("Pack", "Label")),
    ),
    (
        _product(4, 35, 70, "MonoPrint PerfectBind Cut Pack Label"),
        _product(3, 25, 50, "MonoPrint Punch CoilBind Pack Label"),
        _product(2, 20, 30, "ColourPrint Punch CoilBind Pack Label"),
        _product(3, 70, 16, "ColourPrintLarge Fold Stitch Pack Label"),
        _product(2, 80, 20, "MonoPrintLarge Fold Stitch Cut Pack"),
        _product(3, 300, 2, "ColourPrint Cut Fold Pack Label"),
        _product(1, 30, 40, "ColourPrint MonoPrint PerfectBind Cut Pack Label"),
    ),
)

# Twenty-five functions, some on two kinds of machine.
FULL_SERVICE = Catalog(
    (
        *QUICK_PRINT.kinds,
        MachineKind("Prepress", "prepress", 40, ("Preflight", "Proof")),
        MachineKind("Plotter", "press", 55, ("PosterPrint",)),
        MachineKind("Laminator", "finishing", 30, ("Laminate", "Mount")),
        MachineKind("Creaser", "finishing", 30, ("Crease", "Fold")),
        MachineKind("Drill", "finishing", 24, ("Drill", "Punch")),
        MachineKind("Collator", "finishing", 34, ("Collate", "Tab")),
        MachineKind("Padder", "finishing", 22, ("Pad",)),
        MachineKind("Inserter", "dispatch", 42, ("Insert", "Address")),
        MachineKind("Wrapper", "dispatch", 20, ("ShrinkWrap",)),
    ),
    (
        *QUICK_PRINT.products,
        _product(2, 8, 1, "Preflight PosterPrint Laminate Mount Pack"),
        _product(3, 250, 2, "Preflight MonoPrint Fold Insert Address"),
        _product(3, 30, 60, "MonoPrint Collate Tab Drill ShrinkWrap"),
        _product(2, 120, 4, "Proof ColourPrintLarge Laminate Crease ShrinkWrap"),
        _product(2, 50, 25, "MonoPrintLarge Collate Pad Cut ShrinkWrap"),
    ),
)
