#include "analysis/plot/captions.h"

enum { ROW_HEIGHT = 20, COLUMN_WIDTH = 230, TITLE_LETTER_WIDTH = 10 };
enum { KEY_COLUMNS = 3, KEY_WIDTH = 200, LABEL_LETTERS = 22, STEP_WIDTH = 10 };

static const char DOT[] = "<circle cx=\"9\" cy=\"-4\" r=\"3\"/>";
static const char TILE[] = "<rect y=\"-10\" width=\"18\" height=\"12\"/>";

/* The index is in blues and greys and the query in warm colours, which differ in lightness too. */
static const struct {
    const char *name;
    const char *style;
    const char *swatch;
} LAYERS[VC_LAYERS] = {
    [VC_LAYER_GROUPS] = {"groups", "fill:none;stroke:#b4c6da;stroke-width:.6", TILE},
    [VC_LAYER_LEAVES] = {"leaves", "fill:none;stroke:#5b8fc4;stroke-width:.9", TILE},
    [VC_LAYER_SUBTREES] = {"subtrees", "fill:none;stroke:#1f4e82;stroke-width:1.3", TILE},
    [VC_LAYER_POINTS] = {"points", "fill:#39424e;fill-opacity:.6", DOT},
    [VC_LAYER_VANTAGE] = {"vantage", "fill:#1f4e82;stroke:#fff", ""},
    [VC_LAYER_VISITED] = {"visited", "fill:#ffebb8;fill-opacity:.8;stroke:#e0a020", TILE},
    [VC_LAYER_TESTED] = {"tested", "fill:#fbc685;fill-opacity:.8;stroke:#d9822b;stroke-width:.6",
                         TILE},
    [VC_LAYER_QUERY] = {"query", "fill:#c81d4e;fill-opacity:.06;stroke:#c81d4e;stroke-width:1.6",
                        TILE},
    [VC_LAYER_FOUND] = {"found", "fill:#c81d4e;stroke:#fff;stroke-width:.3", DOT},
};

const char *vc_layer_name(vc_layer layer) {
    return LAYERS[layer].name;
}

void vc_put_cross(vc_svg *svg, double x, double y) {
    vc_svg_put(svg, "<path class=\"center\" d=\"M%s %sm-5 0h10m-5-5v10\"/>\n", vc_pixels(x).text,
               vc_pixels(y).text);
}

void vc_put_diamond(vc_svg *svg, double x, double y) {
    vc_svg_put(svg, "<path d=\"M%s %sm0-6l6 6-6 6-6-6z\"/>\n", vc_pixels(x).text,
               vc_pixels(y).text);
}

void vc_begin_shade(vc_svg *svg, const vc_colors *colors, size_t shade) {
    vc_svg_put(svg, "<g fill=\"#%06x\" fill-opacity=\"1\">", vc_shade_color(colors, shade));
}

static void put_style(vc_svg *svg) {
    vc_svg_put(svg, "<style>\n"
                    "text{font:12px sans-serif;fill:#39424e;stroke:none}\n"
                    ".title{font-size:16px;font-weight:bold;fill:#1b222b}\n"
                    ".name{font-size:13px}\n"
                    ".frame,.axis path{fill:none;stroke:#7d8794}\n"
                    ".center{fill:none;stroke:#1b222b;stroke-width:1.5}\n"
                    ".locator{fill:none;stroke:#000;stroke-width:1.8}\n"
                    ".subtrees .inner{stroke-width:.6}\n");
    for (size_t i = 0; i < VC_LAYERS; i++) {
        vc_svg_put(svg, ".%s{%s}\n", LAYERS[i].name, LAYERS[i].style);
    }
    vc_svg_put(svg, "</style>\n");
}

static void put_count(vc_svg *svg, uint64_t count, const char *one, const char *many) {
    vc_svg_put(svg, "%s %s", vc_grouped(count).text, count == 1 ? one : many);
}

static void put_summary(vc_svg *svg, const vc_view *view) {
    const vicino_index *index = view->index;
    put_count(svg, vc_index_points(index), "point", "points");
    vc_svg_put(svg, " in ");
    put_count(svg, index->space.dimensions, "dimension", "dimensions");
    vc_svg_put(svg, "%s &#xb7; ", view->is_projection ? ", projected" : "");
    vc_svg_text(svg, index->space.name, sizeof index->space.name);
    vc_svg_put(svg, " &#xb7; %s tree", vc_tree_name(index->shape.tree));
    if (index->segment_count > 1) {
        vc_svg_put(svg, " in %zu segments", index->segment_count);
    }
}

void vc_put_heading(vc_svg *svg, const vc_scene *scene, int width, int height) {
    const size_t letters = (size_t)(width - 2 * VC_PAGE_MARGIN) / TITLE_LETTER_WIDTH;
    vc_svg_put(svg,
               "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%d\" "
               "viewBox=\"0 0 %d %d\" fill-rule=\"evenodd\" stroke-linejoin=\"round\">\n<title>",
               width, height, width, height);
    vc_svg_text(svg, scene->title, letters);
    vc_svg_put(svg, "</title>\n");
    put_style(svg);
    vc_svg_put(svg,
               "<rect width=\"%d\" height=\"%d\" fill=\"#fff\"/>\n"
               "<text class=\"title\" x=\"%d\" y=\"32\">",
               width, height, VC_PAGE_MARGIN);
    vc_svg_text(svg, scene->title, letters);
    vc_svg_put(svg, "</text>\n<text x=\"%d\" y=\"52\">", VC_PAGE_MARGIN);
    put_summary(svg, scene->view);
    vc_svg_put(svg, "</text>\n");
}

/* ---- The legend ---- */

typedef struct column {
    vc_svg *svg;
    const bool *shown;
    int left;
    int top;
} column;

/* The entry's words follow, and then end_entry(). Only a layer that shows has a swatch. */
static void begin_entry(column *list, vc_layer layer, bool has_cross) {
    list->top += ROW_HEIGHT;
    vc_svg_put(list->svg, "<g transform=\"translate(%d %d)\"><g class=\"%s\">%s", list->left,
               list->top, LAYERS[layer].name, list->shown[layer] ? LAYERS[layer].swatch : "");
    if (layer == VC_LAYER_VANTAGE) {
        vc_put_diamond(list->svg, 9, -4);
    } else if (has_cross) {
        vc_put_cross(list->svg, 9, -4);
    }
    vc_svg_put(list->svg, "</g><text x=\"26\">");
}

static void end_entry(const column *list, uint64_t drawn, uint64_t total) {
    if (drawn > 0 && drawn < total) {
        vc_svg_put(list->svg, " (%s drawn)", vc_grouped(drawn).text);
    }
    vc_svg_put(list->svg, "</text></g>\n");
}

static void explain_index(column list, const vc_scene *scene) {
    static const struct {
        vc_layer layer;
        const char *words;
    } ENTRIES[] = {{VC_LAYER_SUBTREES, "Subtrees"},
                   {VC_LAYER_LEAVES, "Leaves"},
                   {VC_LAYER_GROUPS, "Groups of 16 points in a leaf"},
                   {VC_LAYER_VANTAGE, "Vantage points of the root"}};
    begin_entry(&list, VC_LAYER_POINTS, false);
    vc_svg_put(list.svg, "Points");
    end_entry(&list, scene->sample_count, vc_index_points(scene->view->index));
    for (size_t i = 0; i < VC_COUNT_OF(ENTRIES); i++) {
        if (list.shown[ENTRIES[i].layer]) {
            begin_entry(&list, ENTRIES[i].layer, false);
            vc_svg_put(list.svg, "%s", ENTRIES[i].words);
            end_entry(&list, 0, 0);
        }
    }
}

static void describe_query(vc_svg *svg, const vc_scene *scene) {
    const vc_query *query = scene->query;
    if (query->box) {
        vc_svg_put(svg, "Query: a box");
        return;
    }
    vc_svg_put(svg, "Query: ");
    if (query->k) {
        vc_svg_put(svg, "the %s nearest, ", vc_grouped(query->k).text);
    }
    vc_svg_put(svg, "within %s", vc_four_digits(scene->trace.radius).text);
    if (scene->view->is_globe) {
        vc_svg_put(svg, " %s", scene->view->plane.metric.units[0].name);
    }
}

/* An estimate keeps three digits. */
static void put_tally(vc_svg *svg, const char *words, uint64_t count, bool is_estimate) {
    uint64_t unit = 1;
    while (is_estimate && count / unit >= 1000) {
        unit *= 10;
    }
    vc_svg_put(svg, "%s: %s%s", words, is_estimate ? "about " : "",
               vc_grouped((count + unit / 2) / unit * unit).text);
}

static void explain_query(column list, const vc_scene *scene) {
    const vc_trace *trace = &scene->trace;
    const uint64_t leaves = vc_index_leaves(scene->view->index);
    begin_entry(&list, VC_LAYER_QUERY, !scene->query->box);
    describe_query(list.svg, scene);
    end_entry(&list, 0, 0);

    begin_entry(&list, VC_LAYER_VISITED, false);
    vc_svg_put(list.svg, "Leaves visited: %s of %s", vc_grouped(trace->leaves.total).text,
               vc_grouped(leaves).text);
    end_entry(&list, list.shown[VC_LAYER_VISITED] ? trace->leaves.kept : 0, trace->leaves.total);

    begin_entry(&list, VC_LAYER_TESTED, false);
    put_tally(list.svg, "Groups tested", trace->groups.total, trace->is_estimate);
    end_entry(&list, 0, 0);

    begin_entry(&list, VC_LAYER_FOUND, false);
    put_tally(list.svg, "Points found", trace->found, trace->is_estimate);
    end_entry(&list, trace->found_kept, trace->found);
}

/* ---- The key to the colours ---- */

static bool has_key(const vc_colors *colors, size_t shade) {
    return colors->counts[shade] && (!colors->has_scale || shade >= VC_SHADE_OTHER);
}

/* The name has one, and a scale two. */
static int color_rows(const vc_colors *colors) {
    size_t keys = 0;
    for (size_t shade = 0; shade < VC_SHADES; shade++) {
        keys += has_key(colors, shade);
    }
    return (colors->has_scale ? 3 : 1) + (int)vc_div_up(keys, KEY_COLUMNS);
}

/* With enough digits to tell the ends apart. `beyond` is the sign for values past this one. */
static void put_scale_end(vc_svg *svg, vc_interval scale, double value, const char *beyond) {
    const double size = vc_greater(vc_range_width(scale), 1e-12 * fabs(value));
    const int exponent = (int)floor(log10(vc_greater(size, 1e-300))) - 2;
    vc_svg_put(svg, "%s%s</text>\n", beyond, vc_rounded(value, exponent).text);
}

static void explain_scale(vc_svg *svg, const vc_colors *colors, int left, int top) {
    for (int step = 0; step < VC_SCALE_STEPS; step++) {
        vc_begin_shade(svg, colors, (size_t)step);
        vc_svg_put(svg, "<rect x=\"%d\" y=\"%d\" width=\"%d\" height=\"14\"/></g>\n",
                   left + step * STEP_WIDTH, top - 10, STEP_WIDTH);
    }
    const vc_interval scale = colors->scale;
    vc_svg_put(svg, "<text x=\"%d\" y=\"%d\">", left, top + ROW_HEIGHT);
    put_scale_end(svg, scale, scale.low, colors->range.low < scale.low ? "&#x2264; " : "");
    vc_svg_put(svg, "<text x=\"%d\" y=\"%d\" text-anchor=\"end\">",
               left + VC_SCALE_STEPS * STEP_WIDTH, top + ROW_HEIGHT);
    put_scale_end(svg, scale, scale.high, colors->range.high > scale.high ? "&#x2265; " : "");
}

static void explain_colors(vc_svg *svg, const vc_colors *colors, int left, int top) {
    vc_svg_put(svg, "<g id=\"colors\">\n<text class=\"name\" x=\"%d\" y=\"%d\">", left, top);
    vc_svg_text(svg, colors->name, sizeof colors->name);
    vc_svg_put(svg, "</text>\n");
    top += ROW_HEIGHT;
    if (colors->has_scale) {
        explain_scale(svg, colors, left, top);
        top += 2 * ROW_HEIGHT;
    }
    int keys = 0;
    for (size_t shade = 0; shade < VC_SHADES; shade++) {
        if (has_key(colors, shade)) {
            vc_svg_put(svg, "<g transform=\"translate(%d %d)\">",
                       left + keys % KEY_COLUMNS * KEY_WIDTH,
                       top + keys / KEY_COLUMNS * ROW_HEIGHT);
            vc_begin_shade(svg, colors, shade);
            vc_svg_put(svg, "%s</g><text x=\"26\">", TILE);
            vc_svg_text(svg,
                        shade == VC_SHADE_OTHER     ? "Others"
                        : shade == VC_SHADE_MISSING ? "No value"
                                                    : colors->labels[shade],
                        LABEL_LETTERS);
            vc_svg_put(svg, "</text></g>\n");
            keys++;
        }
    }
    vc_svg_put(svg, "</g>\n");
}

/* ---- Both ---- */

static int layer_rows(const vc_scene *scene) {
    return !vc_scene_shows_tree(scene) ? 1 : vc_index_has_boxes(scene->view->index) ? 4 : 5;
}

int vc_legend_height(const vc_scene *scene) {
    return (layer_rows(scene) + (scene->colors ? color_rows(scene->colors) : 0)) * ROW_HEIGHT +
           VC_PAGE_MARGIN;
}

void vc_put_legend(vc_svg *svg, const vc_scene *scene, const bool shown[VC_LAYERS], int left,
                   int top) {
    vc_svg_put(svg, "<g id=\"legend\">\n");
    explain_index((column){svg, shown, left, top}, scene);
    if (scene->query) {
        explain_query((column){svg, shown, left + COLUMN_WIDTH, top}, scene);
    }
    if (scene->colors) {
        explain_colors(svg, scene->colors, left, top + (layer_rows(scene) + 1) * ROW_HEIGHT);
    }
    vc_svg_put(svg, "</g>\n");
}
