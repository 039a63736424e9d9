/* How a space is laid on the page: which axes are shown, and what distance means between them.
 *
 * Points are drawn by their coordinates, except under the angular metric, where only directions
 * count and unit vectors are drawn. Side 0 of a picture runs across, and side 1 up.
 */
#ifndef VC_ANALYSIS_PLOT_VIEW_H
#define VC_ANALYSIS_PLOT_VIEW_H

#include "index/box.h"

#define VC_NO_RANGE ((vc_interval){INFINITY, -INFINITY})

static inline void vc_range_take(vc_interval *range, double value) {
    *range = (vc_interval){vc_lesser(range->low, value), vc_greater(range->high, value)};
}

static inline double vc_range_width(vc_interval range) {
    return range.high - range.low;
}

static inline double vc_range_middle(vc_interval range) {
    return (range.low + range.high) / 2;
}

/* A point in the plane of the picture, in the units of its axes. */
typedef struct vc_spot {
    double on[2]; /* on[1] is 0 in a view of one side */
} vc_spot;

/* A point to draw. */
typedef struct vc_dot {
    vc_spot spot;
    uint64_t id;
    double value; /* that colours it: at first, its coordinate on the view's `color_axis` */
    size_t shade; /* see colors.h */
} vc_dot;

typedef struct vc_view {
    const vicino_index *index;
    size_t sides; /* 1 or 2 */
    uint32_t axes[2];
    size_t color_axis;
    double periods[2]; /* 0 for a side that does not wrap round */
    bool is_globe;
    bool is_projection; /* some axes are not shown */
    /* Whether the points within a distance of a spot fill a shape that `plane` can tell. */
    bool has_balls;
    vc_space plane; /* the shown axes, in the order that they are stored */
    double plane_periods[2];
    double *scratch; /* [dimensions + axes] */
} vc_view;

/* `axes` is a list of columns, or NULL. It needs only the index's schema. The view may not be
 * moved, and must be freed even after a failure. */
vicino_status vc_view_init(vicino_context *ctx, vc_view *view, const vicino_index *index,
                           const char *name, const char *axes);
void vc_view_free(vicino_context *ctx, vc_view *view);

vc_spot vc_view_project(const vc_view *view, const double *coordinates);

/* Likewise, for coordinates as a node or a group stores them. */
vc_spot vc_view_project_stored(const vc_view *view, const char *coordinates);
vc_dot vc_view_dot(const vc_view *view, const vc_layout *layout, const char *group, size_t slot);

/* No two points within `distance` have spots farther apart than this, by vc_view_distance(). */
double vc_view_length(const vc_view *view, double distance);
double vc_view_distance(const vc_view *view, vc_spot a, vc_spot b);

/* The middle of a whole map: longitudes run from -180, and right ascensions from 0. */
static inline double vc_map_middle(const vc_view *view) {
    return view->plane.metric.is_celestial ? 180 : 0;
}

/* The unit vector of a spot on the globe. */
void vc_view_embed(const vc_view *view, vc_spot spot, double position[3]);

/* How much of a side's coordinate makes a unit of vc_view_length(), round a spot. */
double vc_view_unit(const vc_view *view, size_t side, vc_spot near);

/* On a side that wraps round, the image of `value` that is nearest to `target`. */
double vc_image_near(const vc_view *view, size_t side, double value, double target);

#endif
