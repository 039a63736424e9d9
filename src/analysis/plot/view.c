#include "analysis/plot/view.h"

#include "base/memory.h"
#include "io/read/columns/list.h"

static const char PURPOSE[] = "plotting";
/* Stops the stretch of longitude at a pole from being infinite. */
static const double LEAST_COSINE = 0.01;

static vicino_status parse_axes(vc_view *view, const vc_table *table, const char *text) {
    vc_column_list list = {.option = "--axes", .columns = view->axes, .capacity = 2};
    VC_TRY(vc_column_list_parse(table, text, &list));
    view->sides = list.count;
    if (view->is_globe && view->sides < 2) {
        return vc_fail(table->ctx, VICINO_ERROR_ARGUMENT,
                       "a map needs both %s and %s: leave out --axes", view->plane.metric.angles[0],
                       view->plane.metric.angles[1]);
    }
    return VICINO_OK;
}

static vicino_status choose_axes(vicino_context *ctx, vc_view *view, const char *name,
                                 const char *text) {
    const vicino_index *index = view->index;
    vc_table *table = NULL;
    vicino_status status =
        vc_table_of_coordinates(ctx, name, index->column_names, index->space.dimensions, &table);
    status = status == VICINO_OK ? parse_axes(view, table, text) : status;
    vc_table_close(table);
    return status;
}

/* The axis of the plane that a side shows. */
static size_t plane_axis(const vc_view *view, size_t side) {
    return view->sides == 2 && view->axes[0] > view->axes[1] ? 1 - side : side;
}

vicino_status vc_view_init(vicino_context *ctx, vc_view *view, const vicino_index *index,
                           const char *name, const char *axes) {
    const vc_space *space = &index->space;
    const bool is_globe = vc_is_on_sphere(&space->metric);
    const uint32_t latitude = (uint32_t)space->metric.latitude;
    *view = (vc_view){.index = index,
                      .sides = vc_min(space->dimensions, 2),
                      .axes = {is_globe ? 1 - latitude : 0, is_globe ? latitude : 1},
                      .is_globe = is_globe,
                      .plane = *space};
    VC_TRY(axes ? choose_axes(ctx, view, name, axes) : VICINO_OK);
    view->is_projection = view->sides < space->dimensions;
    view->has_balls =
        space->norm != VC_NORM_L0 && !(space->norm == VC_NO_NORM && view->is_projection);
    for (size_t side = 0; side < view->sides; side++) {
        const size_t axis = view->axes[side];
        const double period = space->periods ? space->periods[axis] : 0;
        view->periods[side] = is_globe && axis != latitude ? 360 : period;
        view->plane_periods[plane_axis(view, side)] = period;
    }
    view->plane.dimensions = view->sides;
    view->plane.periods = view->plane_periods;
    view->plane.metric.distance =
        space->metric.is_directional ? vc_euclidean : space->metric.distance;
    return VC_NEW(ctx, view->scratch, space->dimensions + space->axes, PURPOSE);
}

void vc_view_free(vicino_context *ctx, vc_view *view) {
    vc_free(ctx, view->scratch);
}

vc_spot vc_view_project(const vc_view *view, const double *coordinates) {
    const vc_space *space = &view->index->space;
    if (space->metric.is_directional) {
        double *direction = view->scratch + space->dimensions;
        vc_space_embed(space, coordinates, direction);
        coordinates = direction;
    }
    return (vc_spot){
        {coordinates[view->axes[0]], view->sides > 1 ? coordinates[view->axes[1]] : 0}};
}

vc_spot vc_view_project_stored(const vc_view *view, const char *coordinates) {
    const vc_space *space = &view->index->space;
    vc_widen(coordinates, space->dtype, space->dimensions, view->scratch);
    return vc_view_project(view, view->scratch);
}

vc_dot vc_view_dot(const vc_view *view, const vc_layout *layout, const char *group, size_t slot) {
    vc_group_coordinates(layout, group, slot, view->scratch);
    return (vc_dot){vc_view_project(view, view->scratch), vc_group_id(layout, group, slot),
                    .value = view->scratch[view->color_axis]};
}

double vc_view_length(const vc_view *view, double distance) {
    return view->index->space.metric.is_directional ? vc_chord(distance) : distance;
}

/* The margin of a map may lie beyond a pole. */
static vc_spot in_plane(const vc_view *view, vc_spot spot) {
    vc_spot stored = {{spot.on[plane_axis(view, 0)], spot.on[plane_axis(view, 1)]}};
    if (view->is_globe) {
        double *latitude = &stored.on[view->plane.metric.latitude];
        *latitude = vc_greater(-90, vc_lesser(*latitude, 90));
    }
    return stored;
}

double vc_view_distance(const vc_view *view, vc_spot a, vc_spot b) {
    const vc_spot from = in_plane(view, a);
    const vc_spot to = in_plane(view, b);
    return vc_distance(&view->plane, from.on, to.on);
}

void vc_view_embed(const vc_view *view, vc_spot spot, double position[3]) {
    const vc_spot stored = in_plane(view, spot);
    vc_space_embed(&view->plane, stored.on, position);
}

double vc_view_unit(const vc_view *view, size_t side, vc_spot near) {
    if (!view->is_globe) {
        return 1;
    }
    const size_t latitude = view->plane.metric.latitude;
    const double cosine = cos(in_plane(view, near).on[latitude] * (M_PI / 180));
    const double degrees = 180 / M_PI / view->plane.metric.radius;
    return view->axes[side] == latitude ? degrees : degrees / vc_greater(cosine, LEAST_COSINE);
}

double vc_image_near(const vc_view *view, size_t side, double value, double target) {
    const double period = view->periods[side];
    if (period == 0) {
        return value;
    }
    const double wrapped = vc_wrap(value, period);
    return wrapped + period * ceil((target - wrapped) / period - 0.5);
}
