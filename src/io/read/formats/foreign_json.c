/* JSON holds points in many shapes, and the command that converts it depends on the shape. Only
 * GeoJSON is read. */
#include "io/read/csv/cells.h"
#include "io/read/formats/foreign.h"
#include "io/read/formats/format.h"
#include "io/read/formats/remedy.h"
#include "io/read/formats/words.h"

typedef struct shape {
    char outer;      /* the bracket that opens the first value */
    char item;       /* the first character within it */
    char inner_item; /* the same for the first array of arrays or objects within an object */
    char next;       /* the character after the first value, or 0 */
    bool next_begins_line;
} shape;

/* RS begins each value of a JSON text sequence. */
static size_t skip_blanks(vc_bytes text, size_t at) {
    while (at < text.size && text.data[at] && strchr(" \t\r\n\x1e", text.data[at])) {
        at++;
    }
    return at;
}

static char next_from(vc_bytes text, size_t at) {
    at = skip_blanks(text, at);
    return at < text.size ? text.data[at] : '\0';
}

static bool opens(char c) {
    return c == '[' || c == '{';
}

static shape shape_of(vc_bytes head) {
    size_t at = skip_blanks(head, 0);
    shape found = {.outer = next_from(head, at), .item = next_from(head, at + 1)};
    bool in_string = false;
    for (size_t depth = 0; opens(found.outer) && at < head.size; at++) {
        const char c = head.data[at];
        if (in_string || c == '"') {
            in_string ^= c == '"';
            at += c == '\\';
        } else if (opens(c)) {
            if (++depth == 2 && c == '[' && !found.inner_item && opens(next_from(head, at + 1))) {
                found.inner_item = next_from(head, at + 1);
            }
        } else if ((c == ']' || c == '}') && --depth == 0) {
            const vc_bytes gap = {head.data + at, skip_blanks(head, at + 1) - at};
            found.next = next_from(head, at + 1);
            found.next_begins_line = vc_contains(gap, "\n") || vc_contains(gap, "\r");
            break;
        }
    }
    return found;
}

/* A table may have a title in JSON, or label its rows [1] as R does. */
static bool is_json(shape s) {
    const bool ends = !s.next || (s.next == s.outer && s.next_begins_line);
    if (s.outer == '[' && (vc_is_digit(s.item) || s.item == '-')) {
        return ends;
    }
    return (s.outer == '{' ? s.item == '"' : s.outer == '[' && opens(s.item)) &&
           (ends || !s.next_begins_line || s.next == ',');
}

bool vc_shows_geojson(vc_bytes head) {
    const shape s = shape_of(head);
    if (!is_json(s)) {
        return false;
    }
    const vc_bytes first_key = vc_after(head, skip_blanks(head, skip_blanks(head, 0) + 1));
    const bool geometry = s.outer == '{' && vc_contains(head, "\"Point\"") &&
                          (vc_starts(first_key, "\"type\"") || vc_starts(first_key, "\"coord"));
    return vc_contains(head, "\"FeatureCollection\"") ||
           (vc_contains(head, "\"coordinates\"") && (geometry || vc_contains(head, "\"Feature\"")));
}

#define WHOLE "json.load(open(sys.argv[1], \"rb\"))"
#define EACH_LINE                                                                                  \
    "[json.loads(n.strip(b\"\\x1e\")) for n in open(sys.argv[1], \"rb\") if n.strip()]"
#define LONGEST_LIST                                                                               \
    "max((v for v in " WHOLE ".values() if str(v)[:2] in (\"[[\", \"[{\")), key=len)"

vicino_status vc_refuse_json(const vc_table *table, vc_bytes head) {
    const shape s = shape_of(head);
    if (!is_json(s)) {
        return VICINO_OK;
    }
    const bool lines = s.next == s.outer;
    const bool wrapped = !lines && s.outer == '{';
    const char item = lines ? s.outer : wrapped ? s.inner_item : s.item;
    const char *values = lines ? EACH_LINE : wrapped ? LONGEST_LIST : WHOLE;
    const char *part = wrapped ? "its longest list" : "its points";
    vc_phrase remedy = {0};
    if (item == '{') {
        vc_phrase_add(
            &remedy,
            VC_PIPE("%s", VC_PYTHON("json, pandas", "pandas.json_normalize(%s)" VC_TO_CSV)), part,
            values);
    } else if (item) {
        vc_phrase_add(&remedy,
                      VC_PIPE("%s", VC_PYTHON("json, numpy",
                                              "numpy.savetxt(sys.stdout, numpy.array(%s, float))")),
                      part, values);
    } else {
        vc_phrase_add(&remedy, "if each of its keys is a column, " VC_PIPE(
                                   "those", VC_PYTHON("json, pandas",
                                                      "pandas.DataFrame(" WHOLE ")" VC_TO_CSV)));
    }
    return vc_refuse_format(table->stream, "JSON", remedy.text);
}
