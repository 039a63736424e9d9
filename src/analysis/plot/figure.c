#include "analysis/plot/figure.h"

#include "analysis/plot/captions.h"
#include "base/progress.h"

/* In pixels. */
enum {
    MOST_WIDTH = 720,
    MOST_HEIGHT = 600,
    PAIRED_HEIGHT = 420,
    LEAST_CLOSE_UP = 300,
    CAPTION_HEIGHT = 14
};
enum { LEAST_LOCATOR = 16 };
/* On a line, regions are bars that nest by these insets. */
enum { QUERY_INSET = -4, SUBTREE_INSET = 8, DEPTH_INSET = 7, LEAF_INSET = 42, GROUP_INSET = 54 };
/* Only outlines of a caller's metric come near this. It bounds the file whatever they are like. */
static const size_t MOST_LAYER_BYTES = 400 * VC_KIB;
/* A colour takes more area to tell than a place does. */
static const double COLORED_DOT_GROWTH = 2;

typedef struct painter {
    const vc_scene *scene;
    vc_contour_grid *grid;
    vc_svg *svg;
    const vc_panel *panel;
    vc_layer layer;
    size_t layer_start;
    bool shown[VC_LAYERS];
} painter;

static void begin_layer(painter *job, vc_layer layer) {
    vc_svg_put(job->svg, "<g class=\"%s\">\n", vc_layer_name(layer));
    job->layer = layer;
    job->layer_start = job->svg->size;
}

static void end_layer(painter *job) {
    job->shown[job->layer] |= job->svg->size > job->layer_start;
    vc_svg_put(job->svg, "</g>\n");
}

static vicino_status draw_region(const painter *job, const vc_region *region) {
    const int inset = region->kind == VC_REGION_GROUP ? GROUP_INSET
                      : region->kind == VC_REGION_LEAF
                          ? LEAF_INSET
                          : SUBTREE_INSET + DEPTH_INSET * (int)vc_min(region->depth, 4);
    if (job->svg->size - job->layer_start < MOST_LAYER_BYTES) {
        vc_outline_draw(job->panel, job->grid, &region->outline, inset);
    }
    return vc_advance(job->scene->dfs->cursor->ctx, 1);
}

static vicino_status draw_listed_regions(painter *job, vc_region_kind kind) {
    const vc_scene *scene = job->scene;
    begin_layer(job, (vc_layer)kind);
    for (const vc_region *region = scene->regions; region < scene->regions + scene->region_count;
         region++) {
        if (region->kind == kind) {
            const bool is_inner = kind == VC_REGION_SUBTREE && region->depth > 0;
            vc_svg_put(job->svg, "%s", is_inner ? "<g class=\"inner\">" : "");
            VC_TRY(draw_region(job, region));
            vc_svg_put(job->svg, "%s", is_inner ? "</g>" : "");
        }
    }
    end_layer(job);
    return VICINO_OK;
}

static vicino_status draw_visits(painter *job, vc_layer layer, const vc_visits *visits) {
    const vc_scene *scene = job->scene;
    begin_layer(job, layer);
    for (size_t i = 0; i < visits->kept; i++) {
        vc_region region;
        VC_TRY(vc_find_region(scene->dfs->cursor, scene->view, visits->regions[i], &region));
        VC_TRY(draw_region(job, &region));
    }
    end_layer(job);
    return VICINO_OK;
}

/* Where a leaf is one group, or the groups are too many to draw them all, they would mislead. */
static vicino_status draw_groups(painter *job, vc_layer layer, const vc_visits *groups) {
    const vicino_index *index = job->scene->view->index;
    const bool are_leaves = index->segment_count && index->segments->layout.leaf_size <= VC_GROUP;
    return are_leaves || groups->kept < groups->total ? VICINO_OK : draw_visits(job, layer, groups);
}

static double dot_radius(size_t count) {
    return count > 8000 ? 0.7 : count > 2000 ? 1.1 : count > 300 ? 1.4 : 2;
}

static void draw_dots(painter *job, vc_layer layer, const vc_dot *dots, size_t count,
                      double radius) {
    begin_layer(job, layer);
    for (size_t i = 0; i < count; i++) {
        vc_panel_dot(job->panel, dots[i], radius, layer == VC_LAYER_FOUND);
    }
    end_layer(job);
}

/* A scale is drawn from its low end, and categories from the commonest, so that rare ones show. */
static size_t next_shade(const vc_colors *colors, const bool drawn[VC_SHADES]) {
    size_t next = VC_SHADES;
    for (size_t i = 0; i < VC_SHADES; i++) {
        const size_t shade = (i + VC_SHADE_OTHER) % VC_SHADES;
        const bool is_commoner = next < VC_SHADE_OTHER && !colors->has_scale &&
                                 colors->counts[shade] > colors->counts[next];
        next = colors->counts[shade] && !drawn[shade] && (next == VC_SHADES || is_commoner) ? shade
                                                                                            : next;
    }
    return next;
}

static void draw_points(painter *job, const vc_dot *dots, size_t count, double radius) {
    const vc_colors *colors = job->scene->colors;
    if (!colors) {
        draw_dots(job, VC_LAYER_POINTS, dots, count, radius);
        return;
    }
    bool drawn[VC_SHADES] = {0};
    begin_layer(job, VC_LAYER_POINTS);
    for (size_t shade = 0; (shade = next_shade(colors, drawn)) < VC_SHADES; drawn[shade] = true) {
        vc_begin_shade(job->svg, colors, shade);
        for (size_t i = 0; i < count; i++) {
            if (dots[i].shade == shade) {
                vc_panel_dot(job->panel, dots[i], COLORED_DOT_GROWTH * radius, false);
            }
        }
        vc_svg_put(job->svg, "</g>\n");
    }
    end_layer(job);
}

/* The first region is a child of the first root, so its centres are that root's vantage points. */
static void draw_vantage_points(painter *job) {
    const vc_outline *first = &job->scene->regions[0].outline;
    begin_layer(job, VC_LAYER_VANTAGE);
    for (size_t i = 0; i < first->center_count; i++) {
        double at[2];
        if (vc_panel_locate(job->panel, first->centers[i], 0, at)) {
            vc_put_diamond(job->svg, at[0], at[1]);
        }
    }
    end_layer(job);
}

static vicino_status shade_visits(painter *job) {
    VC_TRY(draw_visits(job, VC_LAYER_VISITED, &job->scene->trace.leaves));
    return draw_groups(job, VC_LAYER_TESTED, &job->scene->trace.groups);
}

/* `radius` is that of the other points. Beside a close-up, marks would only hide the query. */
static void draw_query(painter *job, double radius, bool is_marked) {
    const vc_scene *scene = job->scene;
    const vc_trace *trace = &scene->trace;
    begin_layer(job, VC_LAYER_QUERY);
    vc_outline_draw(job->panel, job->grid, &scene->shape, QUERY_INSET);
    end_layer(job);
    if (is_marked) {
        draw_dots(job, VC_LAYER_FOUND, trace->dots, trace->found_kept,
                  vc_lesser(radius + 0.8, dot_radius(trace->found_kept)) + 0.7);
    }
    double at[2];
    if (is_marked && scene->query->at && vc_panel_locate(job->panel, scene->center, 0, at)) {
        vc_put_cross(job->svg, at[0], at[1]);
    }
}

/* Marks where the close-up lies. */
static void draw_locator(const painter *job) {
    const vc_panel *panel = job->panel;
    vc_outline frame = {.kind = VC_RECTANGLE};
    for (size_t side = 0; side < 2; side++) {
        const vc_interval close = job->scene->close_window[side];
        const double pixel = fabs(vc_panel_value(panel, side, 1) - vc_panel_value(panel, side, 0));
        const double lack = vc_greater(LEAST_LOCATOR * pixel - vc_range_width(close), 0);
        frame.ranges[side] = (vc_interval){close.low - lack / 2, close.high + lack / 2};
    }
    vc_svg_put(job->svg, "<g class=\"locator\">\n");
    vc_outline_draw(panel, job->grid, &frame, SUBTREE_INSET / 2);
    vc_svg_put(job->svg, "</g>\n");
}

static vicino_status draw_overview(painter *job) {
    const vc_scene *scene = job->scene;
    const double radius = dot_radius(scene->sample_count * (scene->has_close_up ? 2 : 1));
    if (!vc_scene_shows_tree(scene)) {
        draw_points(job, scene->sample, scene->sample_count, radius);
        return VICINO_OK;
    }
    VC_TRY(scene->query ? shade_visits(job) : VICINO_OK);
    VC_TRY(draw_listed_regions(job, VC_REGION_GROUP));
    draw_points(job, scene->sample, scene->sample_count, radius);
    VC_TRY(draw_listed_regions(job, VC_REGION_LEAF));
    VC_TRY(draw_listed_regions(job, VC_REGION_SUBTREE));
    draw_vantage_points(job);
    if (scene->query) {
        draw_query(job, radius, !scene->has_close_up);
    }
    if (scene->has_close_up) {
        draw_locator(job);
    }
    return VICINO_OK;
}

static vicino_status draw_close_up(painter *job) {
    const vc_trace *near = &job->scene->surroundings;
    /* About a third of the surroundings lie in the window. */
    const double radius = dot_radius(near->found_kept / 3);
    VC_TRY(shade_visits(job));
    VC_TRY(draw_groups(job, VC_LAYER_GROUPS, &near->groups));
    VC_TRY(draw_visits(job, VC_LAYER_LEAVES, &near->leaves));
    draw_points(job, near->dots, near->found_kept, radius);
    draw_query(job, radius, true);
    return VICINO_OK;
}

static vicino_status draw_panel(painter *job, const vc_panel *panel, const char *name,
                                const char *caption, vicino_status (*draw)(painter *job)) {
    job->panel = panel;
    if (job->scene->has_close_up) {
        vc_svg_put(job->svg, "<text class=\"name\" x=\"%d\" y=\"%d\">%s</text>\n", panel->left,
                   panel->top - 8, caption);
    }
    vc_panel_begin(panel, name);
    VC_TRY(draw(job));
    vc_panel_end(panel);
    return job->svg->status;
}

static int right_of(const vc_panel *panel) {
    return panel->left + panel->size[0] + VC_PAGE_MARGIN;
}

static int foot_of(const vc_panel *panel) {
    return panel->top + panel->size[1] + VC_PANEL_FOOT;
}

static int greater(int a, int b) {
    return a > b ? a : b;
}

/* Sizes a panel, and moves it right by the room that its axis takes. */
static vc_panel settled(vc_panel panel, const vc_interval window[2], int width, int height) {
    memcpy(panel.window, window, sizeof panel.window);
    vc_panel_fit(&panel, width, height);
    panel.left += vc_panel_margin(&panel);
    return panel;
}

static vc_panel overview_panel(const vc_scene *scene, vc_svg *svg) {
    const int top = VC_HEADING_HEIGHT + (scene->has_close_up ? CAPTION_HEIGHT : 0);
    return settled((vc_panel){svg, scene->view, .top = top}, scene->window, MOST_WIDTH,
                   scene->has_close_up ? PAIRED_HEIGHT : MOST_HEIGHT);
}

/* Beside the overview; or below it, for a line. */
static vc_panel close_up_panel(const vc_scene *scene, vc_panel overview) {
    const bool is_line = scene->view->sides == 1;
    const int size = is_line ? MOST_WIDTH : greater(overview.size[1], LEAST_CLOSE_UP);
    return settled((vc_panel){overview.svg, scene->view, .left = is_line ? 0 : right_of(&overview),
                              .top = is_line ? foot_of(&overview) + CAPTION_HEIGHT : overview.top},
                   scene->close_window, size, size);
}

vicino_status vc_figure_draw(const vc_scene *scene, vc_contour_grid *grid, vc_svg *svg) {
    vc_phase_begin(scene->dfs->cursor->ctx, "drawing", 0);
    painter job = {.scene = scene, .grid = grid, .svg = svg};
    const vc_panel overview = overview_panel(scene, svg);
    const vc_panel last = scene->has_close_up ? close_up_panel(scene, overview) : overview;
    const int legend_top = greater(foot_of(&overview), foot_of(&last));
    const int right = greater(right_of(&last), overview.left + VC_LEGEND_WIDTH);
    vc_put_heading(svg, scene, right + VC_PAGE_MARGIN, legend_top + vc_legend_height(scene));
    VC_TRY(draw_panel(&job, &overview, "overview", "All the data", draw_overview));
    if (scene->has_close_up) {
        VC_TRY(draw_panel(&job, &last, "close-up", "Close-up of the query", draw_close_up));
    }
    vc_put_legend(svg, scene, job.shown, overview.left, legend_top);
    vc_svg_put(svg, "</svg>\n");
    return svg->status == VICINO_OK ? vc_buffer_flush(svg->buffer) : svg->status;
}
