/* Each row has its counterpart in python/_vicino_converter/formats.py. */
#include "io/convert/formats.h"

#include "io/read/columns/names.h"
#include "io/read/formats/words.h"

static const vc_converted_format FORMATS[] = {
    {"laz", "laz", "a LAZ file", "laz", .is_writable = true},
    {"parquet", "parquet geoparquet pq", "a Parquet file", "parquet", VC_BYTES("PAR1\x15"),
     .is_writable = true},
    {"arrow", "arrow arrows feather", "an Arrow file", "parquet", VC_BYTES("ARROW1\0"),
     .is_writable = true},
    {"geojson", "geojson geojsonl geojsons", "GeoJSON", .extra = "gis"},
    {"gpkg", "gpkg", "a GeoPackage", "gis", VC_BYTES("SQLite format 3\0"), .within = "GPKG"},
    {"gpkg", "gpkg", "a GeoPackage", "gis", VC_BYTES("SQLite format 3\0"), .within = "GP1"},
    {"shp", "shp", "a shapefile", "gis", VC_BYTES("\0\0\x27\x0a\0\0\0\0"), .within = "\xe8\3"},
    {"fgb", "fgb", "a FlatGeobuf file", "gis", .magic = VC_BYTES("fgb\3fgb")},
    {"hdf5", "hdf5 h5 he5", "an HDF5 file", "hdf5", .magic = VC_BYTES("\x89HDF\r\n")},
    {"fits", "fits fit fts", "a FITS file", "fits", VC_BYTES("SIMPLE  =  "), .within = "BITPIX  ="},
};

const vc_converted_format *vc_converted_format_named(vc_bytes name) {
    for (size_t i = 0; i < VC_COUNT_OF(FORMATS); i++) {
        if (vc_is_one_of(name, FORMATS[i].extensions)) {
            return &FORMATS[i];
        }
    }
    return NULL;
}

const vc_converted_format *vc_converted_format_of(vc_bytes head) {
    const vc_bytes start = {head.data, vc_min(head.size, VC_KIB)};
    for (const vc_converted_format *kind = FORMATS; kind < FORMATS + VC_COUNT_OF(FORMATS); kind++) {
        if (kind->magic.size && vc_begins_with(head, kind->magic) &&
            (!kind->within || vc_contains(start, kind->within))) {
            return kind;
        }
    }
    return NULL;
}
