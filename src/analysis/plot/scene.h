/* Everything that a picture shows, gathered from the index before anything is drawn. */
#ifndef VC_ANALYSIS_PLOT_SCENE_H
#define VC_ANALYSIS_PLOT_SCENE_H

#include "analysis/plot/colors.h"
#include "analysis/plot/trace.h"

enum {
    VC_MOST_SAMPLE = 20000,
    VC_MOST_REGIONS = 2500,
    /* A close-up is wide enough for this many nearest points. */
    VC_CLOSE_UP_POINTS = 200
};

typedef struct vc_scene {
    /* Set by the caller. */
    const char *title;
    const vc_view *view;
    vc_dfs *dfs;
    vc_neighbor *heap;       /* for the query's k, and for VC_CLOSE_UP_POINTS */
    const vc_query *query;   /* or NULL */
    const vc_colors *colors; /* or NULL */
    size_t sample_size;
    vc_dot *sample; /* [sample_size] */

    size_t sample_count;
    vc_region regions[VC_MOST_REGIONS];
    size_t region_count;
    vc_interval window[2];

    vc_trace trace;
    vc_spot center; /* of a query at a point */
    vc_outline shape;

    /* A query that is too small to see gets a second panel. */
    bool has_close_up;
    vc_interval close_window[2];
    vc_trace surroundings;
} vc_scene;

/* Regions would only hide colours, unless they explain a query. */
static inline bool vc_scene_shows_tree(const vc_scene *scene) {
    return scene->query || !scene->colors;
}

vicino_status vc_scene_gather(vc_scene *scene);

#endif
