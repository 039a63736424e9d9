"""Between pandas and Arrow, with geometries, and with integers that have gaps."""

import json
from contextlib import suppress
from typing import Any

import pyarrow as pa

from .._arrow_schemas import stated, stating, with_gaps
from .._errors import InputError
from .._read.arrow_fields import declared_geometries
from .pandas import pd


def _description(series: Any) -> dict[str, Any]:
    crs = series.array.crs
    return {"encoding": "WKB", "geometry_types": [], "crs": crs and crs.to_json_dict()}


def _fits_arrow(series: Any) -> bool:
    try:
        pa.array(series, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        return False
    return True


def _for_arrow(series: Any) -> Any:
    dtype = series.dtype
    if str(dtype) == "geometry":
        import shapely

        return pd.Series(shapely.to_wkb(series.to_numpy(), flavor="iso"), dtype=object)
    if isinstance(dtype, pd.SparseDtype):
        return series.sparse.to_dense()
    # Those of pandas.cut would not come back from Arrow.
    if isinstance(getattr(dtype, "categories", None), pd.IntervalIndex):
        return series.cat.rename_categories(str)
    return series.astype("string") if dtype.kind in "Oc" and not _fits_arrow(series) else series


def to_arrow(frame: Any) -> Any:
    """Geometries are marked as both GeoParquet and GeoArrow have it. Mixed objects become text."""
    plain = pd.DataFrame(frame).copy(deep=False)
    columns = {}
    for at, (name, series) in enumerate(frame.items()):
        if str(series.dtype) == "geometry":
            columns[str(name)] = _description(series)
        if (column := _for_arrow(series)) is not series:
            plain.isetitem(at, column.array)
    is_counted = frame.index.names == [None] and frame.index.equals(pd.RangeIndex(len(frame)))
    try:
        table = pa.Table.from_pandas(plain.rename(columns=str), preserve_index=not is_counted)
    except (pa.ArrowException, ValueError) as error:
        raise InputError(
            f"a frame has columns that Arrow cannot hold ({'; '.join(map(str, error.args))}): "
            "give each a name of its own and a plain type, or drop it"
        ) from None
    schema = table.schema
    for name, about in columns.items():
        tags = {
            "ARROW:extension:name": "geoarrow.wkb",
            "ARROW:extension:metadata": json.dumps({"crs": about["crs"]} if about["crs"] else {}),
        }
        schema = schema.set(schema.names.index(name), pa.field(name, pa.binary(), metadata=tags))
    active = str(getattr(frame, "_geometry_column_name", None))
    if columns:
        primary = active if active in columns else next(iter(columns))
        geo = {"version": "1.1.0", "primary_column": primary, "columns": columns}
        schema = stating(schema, "geo", geo)
    return pa.Table.from_arrays(table.columns, schema=schema)


def _geometries(table: Any) -> dict[str, Any]:
    """The reference system of each column of WKB. The primary one is first."""
    found = {
        each.field: each.about.get("crs") or each.default_crs
        for each in reversed(list(declared_geometries(table.schema)))
        if each.encoding == "wkb"
    }
    geo = stated(table.schema, "geo")
    for name, about in geo.get("columns", {}).items():
        if about["encoding"].lower() == "wkb" and name in table.column_names:
            found[name] = about.get("crs", "OGC:CRS84")
    return dict(sorted(found.items(), key=lambda item: item[0] != geo.get("primary_column")))


def from_arrow(table: Any) -> Any:
    """Without GeoPandas, geometries stay bytes."""
    gaps = [name for name in table.column_names if table[name].null_count]
    frame = table.replace_schema_metadata(with_gaps(table.schema, gaps).metadata).to_pandas()
    if geometries := _geometries(table):
        with suppress(ImportError):
            import geopandas

            for name, crs in geometries.items():
                frame[name] = geopandas.array.from_wkb(frame[name].to_numpy(), crs)
            frame = geopandas.GeoDataFrame(frame, geometry=next(iter(geometries)))
    return frame
