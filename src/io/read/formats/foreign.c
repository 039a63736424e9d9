#include "io/read/formats/foreign.h"

#include <math.h>

#include "io/read/columns/names.h"
#include "io/read/formats/remedy.h"
#include "io/read/formats/words.h"

/* ---- Remedies ------------------------------------------------------------------------------- */

#define RAW(type)                                                                                  \
    VC_PIPE("the first three of every 4 values, which are x, y and z in KITTI's scans,",           \
            VC_PYTHON("numpy", VC_SAVE_XYZ("numpy.fromfile(sys.argv[1], \"" type                   \
                                           "\").reshape(-1, int(sys.argv[2]))[:, :3]")) " 4")      \
    "; for another number of values in a point, change the 4"

static const char SAVE_SHEET[] = "save the sheet as CSV, and read that";

static const char NETCDF[] = VC_PIPE(
    "the variables X and Y",
    VC_PYTHON(
        "xarray",
        "n = sys.argv[2:]; "
        "xarray.open_dataset(sys.argv[1])[n].to_dataframe().reset_index()[n]" VC_TO_CSV) " X Y");

static const char E57[] = VC_PIPE(
    "its scans",
    VC_PYTHON("numpy, pye57",
              "f = pye57.E57(sys.argv[1]); scans = (f.read_scan(i, ignore_missing_fields=True) for "
              "i in range(f.scan_count)); " VC_SAVE_XYZ(
                  "numpy.hstack([[s[\"cartesian\" + a] for a in \"XYZ\"] for s in scans]).T")));

static const char VTU[] =
    VC_PIPE("its points",
            VC_PYTHON("meshio, numpy", VC_SAVE_XYZ("meshio.read(sys.argv[1], \"vtu\").points")));

static const char BINARY_STL[] = VC_PIPE(
    "its distinct vertices",
    VC_PYTHON("numpy", "t = numpy.fromfile(sys.argv[1], \"3f4,9f4,u2\", offset=84); " VC_SAVE_XYZ(
                           "numpy.unique(t[\"f1\"].reshape(-1, 3), axis=0)")));

/* ---- Formats with a magic number ------------------------------------------------------------ */

typedef struct foreign {
    vc_bytes magic;
    const char *within; /* if set, the file's first bytes also hold this */
    const char *what;
    const char *remedy;
} foreign;

static const foreign FOREIGN[] = {
    {VC_BYTES("ASTM-E57"), NULL, "an E57 file", E57},
    {VC_BYTES("SQLite format 3\0"), NULL, "an SQLite database",
     VC_PIPE("a table", "sqlite3 -csv -header -nullvalue nan FILE 'select * from TABLE'")},
    {VC_BYTES("PK\3\4"), "[Content_Types].xml", "an Excel workbook (xlsx)", SAVE_SHEET},
    {VC_BYTES("PK\3\4"), "docProps/", "an Excel workbook (xlsx)", SAVE_SHEET},
    {VC_BYTES("PK\3\4"), "xl/", "an Excel workbook (xlsx)", SAVE_SHEET},
    {VC_BYTES("PK\3\4"), "opendocument", "an OpenDocument spreadsheet", SAVE_SHEET},
    {VC_BYTES("\xd0\xcf\x11\xe0"), NULL, "an Excel workbook (xls)", SAVE_SHEET},
    {VC_BYTES("PK\3\4"), ".npy", "a NumPy zip archive (npz)",
     VC_PIPE("one of its arrays", "unzip -p FILE NAME.npy")},
    {VC_BYTES("PK\3\4"), NULL, "a zip archive",
     "extract it, or " VC_PIPE("one member", "unzip -p FILE MEMBER")},
    {VC_BYTES("PK\5\6"), NULL, "an empty zip archive", "give a points file"},
    {VC_BYTES("\xfd\x37zXZ\0"), NULL, "compressed with xz", VC_PIPE("its content", "xz -dc FILE")},
    {VC_BYTES("BZh"), "1AY&SY", "compressed with bzip2", VC_PIPE("its content", "bzip2 -dc FILE")},
    {VC_BYTES("\x04\x22\x4d\x18"), NULL, "compressed with LZ4",
     VC_PIPE("its content", "lz4 -dc FILE")},
    {VC_BYTES("version https://git-lfs"), NULL, "a Git LFS pointer",
     "fetch the file itself with `git lfs pull`"},
    {VC_BYTES("<"), "<VTKFile type=\"UnstructuredGrid\"", "a VTK file (VTU)", VTU},
    {VC_BYTES("<"), "<VTKFile", "a VTK file", VC_FROM_PARAVIEW},
    {VC_BYTES("<?xml"), NULL, "XML", "export its points as CSV"},
    {VC_BYTES("<!DOCTYPE"), NULL, "a web page", "download the data file itself"},
};

static bool is_netcdf(const vc_table *table, vc_bytes head) {
    if (vc_starts(head, "\x89HDF\r\n")) {
        const char *extension = strrchr(table->name, '.');
        return vc_contains(head, "_NCProperties") ||
               (extension && vc_is_one_of(vc_bytes_of(extension), ".nc .nc4"));
    }
    /* The dimensions of an .fbin file would follow, where this has the high bytes of a count. */
    return head.size > 8 && vc_starts(head, "CDF") && head.data[3] > 0 && head.data[3] <= 5 &&
           head.data[4] == 0 && head.data[5] == 0;
}

vicino_status vc_refuse_netcdf(const vc_table *table, vc_bytes head) {
    return is_netcdf(table, head) ? vc_refuse_format(table->stream, "a NetCDF file", NETCDF)
                                  : VICINO_OK;
}

vicino_status vc_refuse_foreign(const vc_table *table, vc_bytes head) {
    const vc_stream *stream = table->stream;
    const vc_bytes start = {head.data, vc_min(head.size, VC_KIB)};
    for (const foreign *kind = FOREIGN; kind < FOREIGN + VC_COUNT_OF(FOREIGN); kind++) {
        if (vc_begins_with(head, kind->magic) &&
            (!kind->within || vc_contains(start, kind->within))) {
            return vc_refuse_format(stream, kind->what, kind->remedy);
        }
    }
    return VICINO_OK;
}

/* ---- Formats without one -------------------------------------------------------------------- */

static bool is_binary_stl(const vc_table *table, vc_bytes head) {
    enum { TITLE_SIZE = 80, HEADER_SIZE = 84, TRIANGLE_SIZE = 50 };
    uint32_t triangles = 0;
    if (head.size >= HEADER_SIZE) {
        memcpy(&triangles, head.data + TITLE_SIZE, sizeof triangles);
    }
    const uint64_t size = head.size < VC_STREAM_BUFFER ? head.size : table->stream->size;
    if (size == VC_UNKNOWN) {
        return strcasestr(table->name, ".stl") && memchr(head.data, 0, HEADER_SIZE);
    }
    return triangles && size == HEADER_SIZE + (uint64_t)triangles * TRIANGLE_SIZE;
}

/* Whether the bytes are no text, and as floats all have the size of a measurement. The counts that
 * begin a file of vectors do not. */
static bool are_bare_floats(vc_bytes head, vicino_dtype dtype) {
    const size_t count = head.size / vc_dtype_size(dtype);
    bool any = false;
    bool any_even = false;
    for (size_t i = 0; i < count; i++) {
        const double size = fabs(vc_value_at(head.data, dtype, i));
        if (size != 0 && (size < 1e-25 || size > 1e12) && !isinf(size)) {
            return false;
        }
        any |= size > 0;
        any_even |= size > 0 && i % 2 == 0;
    }
    bool binary = false;
    for (size_t i = 0; i < head.size; i++) {
        binary |= (unsigned char)head.data[i] < '\t';
    }
    /* Round float64 values look like pairs of float32 whose first is zero. */
    return binary && count > 2 && head.size % vc_dtype_size(dtype) == 0 &&
           (dtype == VICINO_FLOAT32 ? any_even : any);
}

vicino_status vc_refuse_unmarked(const vc_table *table, vc_bytes head, bool is_vectors) {
    const vc_stream *stream = table->stream;
    if (!is_vectors && is_binary_stl(table, head)) {
        return vc_refuse_format(stream, "an STL file", BINARY_STL);
    }
    if (are_bare_floats(head, VICINO_FLOAT32)) {
        return vc_refuse_format(stream, "raw float32 with no header", RAW("<f4"));
    }
    return are_bare_floats(head, VICINO_FLOAT64) && !is_vectors
               ? vc_refuse_format(stream, "raw float64 with no header", RAW("<f8"))
               : VICINO_OK;
}
