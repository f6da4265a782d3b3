"""Reading a fleet from an `.npz` file."""

import zlib
from math import inf, prod
from pathlib import Path
from tokenize import TokenError
from zipfile import BadZipFile, ZipFile

import numpy as np
from numpy.lib import format as npy

from heatshift.arrays import BoolArray, FloatArray
from heatshift.errors import InputError
from heatshift.prices import CostCurve

from .fleet import MAX_HOMES, Fleet
from .terms import MOST_FEEDERS

VERSION = 2
"""Version 2 added market prices and limits, which a reader of version 1 would ignore."""
MAX_SLOTS = 576
MAX_HOME_SLOTS = 96 * MAX_HOMES
# Each key's dimensions, in homes H, slots N and feeders F, and the range of its values.
_KEYS = {
    "psi": ("H", 0.01, 1),
    "gamma": ("H", 1e-4, 100),
    "power_kw": ("H", 1e-3, 1e4),
    "initial_c": ("H", -100, 100),
    "upsilon": ("HN", -100, 100),
    "lower_c": ("HN", -1000, 1000),
    "upper_c": ("HN", -1000, 1000),
    "occupied": ("HN", 0, 1),
    "net_demand_mw": ("N", -1e6, 1e6),
    "a": ("", 0, 1e9),
    "b": ("", -1e9, 1e9),
    "step_hours": ("", 1 / 60, 24),
    "price_per_kwh": ("N", -1e6, 1e6),
    "feeder": ("H", 0, MOST_FEEDERS - 1),
    "feeder_limit_kw": ("FN", 0, inf),
    "fleet_limit_mw": ("N", 0, inf),
}
_GRID_KEYS = ("net_demand_mw", "a", "b")
_FEEDER_KEYS = ("feeder", "feeder_limit_kw")


def read_fleet(path: Path) -> Fleet:
    """Read and check a fleet file. Sizes are checked first, from the arrays' headers alone."""
    try:
        with ZipFile(path) as archive:
            _check_version(archive)
            keys = _keys_in_use({name.removesuffix(".npy") for name in archive.namelist()})
            _check_shapes({key: _shape(archive, key) for key in keys})
            arrays = {key: _values(archive, key) for key in keys}
        return _assemble(arrays)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, TokenError) as error:
        raise InputError(f"{path} is not a whole .npz file as numpy.savez writes it") from error


def _check_version(archive: ZipFile) -> None:
    if "version.npy" in archive.namelist() and prod(_shape(archive, "version")) == 1:
        with archive.open("version.npy") as member:
            version = npy.read_array(member).item()
        if version > VERSION:
            raise InputError(f"version {version} is newer than this Heatshift reads: upgrade it")


def _keys_in_use(present: set[str]) -> list[str]:
    """Return the keys that must be read. Market prices take the place of the grid's."""
    unused = {"fleet_limit_mw"} - present
    unused |= set(_GRID_KEYS) if "price_per_kwh" in present else {"price_per_kwh"}
    if present.isdisjoint(_FEEDER_KEYS):
        unused |= set(_FEEDER_KEYS)
    return [key for key in _KEYS if key not in unused]


def _shape(archive: ZipFile, key: str) -> tuple[int, ...]:
    if f"{key}.npy" not in archive.namelist():
        raise InputError(f"the key {key} is missing")
    with archive.open(f"{key}.npy") as member:
        is_first = npy.read_magic(member) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
        shape, _, dtype = read_header(member)
    if dtype.kind not in "biuf":
        held = "pickled objects" if dtype.hasobject else f"values of type {dtype}"
        raise InputError(f"{key} must hold real numbers, not {held}")
    return tuple(shape)


def _check_shapes(shapes: dict[str, tuple[int, ...]]) -> None:
    by_slot = "price_per_kwh" if "price_per_kwh" in shapes else "net_demand_mw"
    for key in ("psi", by_slot):
        if len(shapes[key]) != 1 or shapes[key] == (0,):
            raise InputError(f"{key} must be a row of one or more values, not shape {shapes[key]}")
    (homes,), (slots,) = shapes["psi"], shapes[by_slot]
    if homes > MAX_HOMES or slots > MAX_SLOTS or homes * slots > MAX_HOME_SLOTS:
        raise InputError(
            f"{homes:,} homes x {slots:,} slots is past the limit of {MAX_HOMES:,} homes, "
            f"{MAX_SLOTS} slots and {MAX_HOME_SLOTS:,} of both"
        )
    limits = shapes.get("feeder_limit_kw", ())
    feeders = max(limits[0], 1) if len(limits) == 2 else 1
    if feeders > MOST_FEEDERS:
        raise InputError(f"{feeders:,} feeders is past the limit of {MOST_FEEDERS:,}")
    for key in shapes:
        wanted = tuple({"H": homes, "N": slots, "F": feeders}[letter] for letter in _KEYS[key][0])
        if shapes[key] != wanted and (wanted or prod(shapes[key]) != 1):
            raise InputError(
                f"{key} has shape {shapes[key]} but needs {wanted or 'a single number'}, "
                f"as psi has {homes:,} homes and {by_slot} {slots} slots"
            )


def _values(archive: ZipFile, key: str) -> FloatArray:
    dimensions, least, most = _KEYS[key]
    with archive.open(f"{key}.npy") as member:
        values = np.asarray(npy.read_array(member), float, order="C")
    if key == "occupied":
        wrong, rule = (values != 0) & (values != 1), "true or false"
    elif key == "feeder":
        wrong = ~((values >= least) & (values <= most) & (values == values.round()))
        rule = f"a whole number from {least} to {most:,}"
    else:
        wrong, rule = ~((least <= values) & (values <= most)), f"from {least:g} to {most:g}"
    if wrong.any():
        place = _first(wrong, dimensions)
        raise InputError(f"{key} must be {rule}, but is {values[wrong][0]:g}{place}")
    return values


def _first(wrong: BoolArray, dimensions: str) -> str:
    indices = np.unravel_index(wrong.argmax(), wrong.shape)
    names = {"H": " for home", "N": " in slot", "F": " for feeder"}
    return "".join(f"{names[letter]} {indices[at]}" for at, letter in enumerate(dimensions))


def _assemble(arrays: dict[str, FloatArray]) -> Fleet:
    if (crossed := arrays["upper_c"] - arrays["lower_c"] < 1e-6).any():
        raise InputError(f"lower_c must be below upper_c, but is not{_first(crossed, 'HN')}")
    feeder, prices = arrays.get("feeder"), arrays.get("price_per_kwh")
    if feeder is not None and (beyond := feeder >= len(arrays["feeder_limit_kw"])).any():
        raise InputError(
            f"feeder is {feeder[beyond][0]:.0f}{_first(beyond, 'H')}, but feeder_limit_kw has rows "
            f"only for feeders 0 to {len(arrays['feeder_limit_kw']) - 1}"
        )
    if prices is not None:
        arrays |= {"net_demand_mw": np.zeros(len(prices)), "a": np.zeros(1), "b": np.zeros(1)}
    return Fleet(
        psi=arrays["psi"],
        gamma=arrays["gamma"],
        mass_coupling=np.zeros_like(arrays["psi"]),
        mass_rate=np.zeros_like(arrays["psi"]),
        power_kw=arrays["power_kw"],
        initial_c=arrays["initial_c"],
        upsilon=arrays["upsilon"],
        lower_c=arrays["lower_c"],
        upper_c=arrays["upper_c"],
        occupied=arrays["occupied"].astype(bool),
        net_demand_mw=arrays["net_demand_mw"],
        curve=CostCurve(arrays["a"].item(), arrays["b"].item()),
        step_hours=arrays["step_hours"].item(),
        price_per_kwh=prices,
        feeder=None if feeder is None else feeder.astype(np.int64),
        feeder_limit_kw=arrays.get("feeder_limit_kw"),
        fleet_limit_mw=arrays.get("fleet_limit_mw"),
    )
