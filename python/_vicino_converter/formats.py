"""The module that handles each of the formats in the library's table, src/io/convert/formats.c."""

import importlib
from types import ModuleType

from .protocol import LIBRARY_MISSING, RefusalError

_MODULES = {
    "laz": "laz",
    "parquet": "arrow_files",
    "arrow": "arrow_files",
    "geojson": "layers",
    "gpkg": "layers",
    "shp": "layers",
    "fgb": "layers",
    "hdf5": "hdf5",
    "fits": "fits",
}


def module_for(format: str) -> ModuleType:
    try:
        return importlib.import_module(f".{_MODULES[format]}", __package__)
    except ModuleNotFoundError as error:
        lack = str(error.name).partition(".")[0]
        raise RefusalError(f"the Python package {lack}", LIBRARY_MISSING) from None
    except ImportError as error:
        raise RefusalError(f"a package that fails to load ({error})", LIBRARY_MISSING) from None
