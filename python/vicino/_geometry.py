"""Point geometries in GeoParquet and GeoArrow: their reference systems, and their binary form.

Both formats store x before y, and so longitude before latitude, whatever the order of the axes in
the reference system.
"""

import hashlib
import json
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError

WGS84 = "OGC:CRS84"
_WGS84_CODES = (WGS84, "EPSG:4326", "EPSG:4979", "OGC:CRS84H")

_WKB_HEADER = 5
_WKB_FLAT = (1, 2001)  # A point, and one with a measure.
_WKB_WITH_Z = (1001, 3001, 0x80000001)


class System(NamedTuple):
    name: str | None
    geographic: bool | None
    """Whether x and y are longitude and latitude in degrees. None if that cannot be told."""


def _horizontal(crs: dict[str, Any]) -> dict[str, Any]:
    inner = crs.get("source_crs") or next(iter(crs.get("components", ())), None)
    return _horizontal(inner) if inner else crs


def system_of(crs: Any, place: str) -> System:
    """From PROJJSON, or from a code or WKT, which say less."""
    if isinstance(crs, str) and crs.lstrip().startswith("{"):
        crs = json.loads(crs)
    if not isinstance(crs, dict):
        return System(WGS84, True) if str(crs).upper() in _WGS84_CODES else System(crs, None)
    plane = _horizontal(crs)
    if code := plane.get("id"):
        name = f"{code['authority']}:{code['code']}"
    else:
        digest = hashlib.sha256(json.dumps(plane, sort_keys=True).encode()).hexdigest()
        name = f"'{plane.get('name')}' ({digest[:8]})"
    geographic = "Geographic" in plane.get("type", "")
    for axis in plane.get("coordinate_system", {}).get("axis", ())[:2] if geographic else ():
        unit = axis.get("unit", "degree")
        if not (unit := unit["name"] if isinstance(unit, dict) else unit).startswith("degree"):
            raise InputError(f"{place} measures angles in {unit}: project it to EPSG:4326")
    return System(WGS84, True) if name.upper() in _WGS84_CODES else System(name, geographic)


class NotAPointError(Exception):
    """Its argument is the first row that holds something else."""


def _gather(data: NDArray[np.uint8], at: NDArray[Any], code: str, big: NDArray[Any]) -> Any:
    """The values that begin at any byte offsets, each in its own byte order."""
    size = np.dtype(code).itemsize
    values = np.ndarray(max(len(data) - size + 1, 0), f"<{code}", data.data, strides=(1,))[at]
    return np.where(big, values.byteswap(), values)


def wkb_points(
    data: NDArray[np.uint8], offsets: NDArray[Any]
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """The x, y and z of well-known binary points, and which of them have a z."""
    starts, sizes = offsets[:-1].astype(np.int64), np.diff(offsets)
    _require(sizes >= _WKB_HEADER + 16)
    big = data[starts] == 0
    kinds = _gather(data, starts + 1, "u4", big)
    has_z = np.isin(kinds, _WKB_WITH_Z)
    _require(np.isin(kinds, _WKB_FLAT) | (has_z & (sizes >= _WKB_HEADER + 24)))
    points = np.full((len(starts), 3), np.nan)
    for axis in range(3):
        rows = has_z if axis == 2 else slice(None)
        points[rows, axis] = _gather(data, starts[rows] + _WKB_HEADER + 8 * axis, "f8", big[rows])
    return points, has_z


def _require(is_point: NDArray[np.bool_]) -> None:
    if not is_point.all():
        raise NotAPointError(int(np.argmin(is_point)))
