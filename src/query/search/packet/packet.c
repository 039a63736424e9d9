/* Sets up a packet search, and holds the error bound that makes it exact.
 *
 * Let u = 2^-24, r the true norm between two scaled positions, and s the float32 one. Staging
 * rounds the query q and the point, each by u times its offset from the origin; the point's offset
 * is at most |q| + r; a periodic axis adds a few roundings of the same sizes. The subtraction and
 * the sum of d terms add relative errors. With A = 16u |q|_1 + slack and e = (d + 32) 2u,
 *
 *     r (1 - e) - A  <=  s  <=  r (1 + e) + A.
 *
 * If k points have s <= S, the k-th neighbour has r <= (S + A) / (1 - e), and so every neighbour
 * has
 *
 *     s  <=  S (1 + 3e) + 2.5 A.
 *
 * Keys of the Euclidean norm are squares, for which (x + y)^2 <= x^2 (1 + h) + y^2 (1 + 1/h), taken
 * at h = 2^-12. Writing a number into a key changes it by under 2^-12, both for the k-th key and
 * for the one compared with it. So the cutoff is the k-th key times (1 + 2^-10)(1 + 8e), plus a
 * floor of 2.5 A or of 4097 (2.5 A)^2. A box's key is that of its nearest point, so the bound holds
 * for it.
 */
#include "query/search/packet/packet.h"

#include "base/memory.h"
#include "index/box.h"

/* Above these, inserting into sorted keys, or staging boxes, costs more than packets save. */
enum { MOST_NEIGHBORS = 256, MOST_AXES = 256 };
/* Scaled magnitudes stay below 2^this, so the squares of MOST_AXES gaps are below VC_KEY_LIMIT. */
enum { SCALED_EXPONENT = 40 };
/* Between magnitudes below 2^this, the squares of MOST_AXES gaps are below VC_TINY_SUM. */
enum { TINY_EXPONENT = -456 };
/* Under this scale, the steps between subnormal distances are lost in VC_KEY_BIAS. */
enum { MOST_SCALE_EXPONENT = 940 };
/* Scaled distances between these have keys far above the bias and far below the limit. */
static const double LEAST_RESOLVED = 0x1p-30;
static const double MOST_RESOLVED = 0x1p50;
/* The points that neighbouring packets share grow steeply with the axes. */
enum { STAGED_VALUES_UNIT = 16 << 10, MOST_STAGED_VALUES = 1 << 20 };
/* Before a search, the trees may not exist yet. */
enum { USUAL_HEIGHT = 12 };

bool vc_packets_suit(const vicino_index *data, size_t k) {
    return vc_index_has_boxes(data) && k <= MOST_NEIGHBORS && data->space.axes <= MOST_AXES &&
           data->space.norm != VC_NORM_L0;
}

/* Divides up the search's memory; with none yet, it only counts. */
typedef struct arena {
    char *memory;
    size_t used;
} arena;

static void *take(arena *from, size_t count, size_t element_size) {
    void *taken = from->memory ? from->memory + from->used : NULL;
    from->used += vc_round_up(count * element_size, 64);
    return taken;
}

static size_t lay_out(vc_packet_search *search, const vicino_index *data, size_t k) {
    const size_t axes = data->space.axes;
    const size_t frames = vc_max(vc_index_height(data), USUAL_HEIGHT) + 1;
    const size_t boxes = vc_round_up(vc_div_up(vc_index_leaf_size(data), VC_GROUP), VC_MAX_LANES);
    arena from = {search->memory, 0};
    search->cutoff = take(&from, VC_MAX_LANES, sizeof(float));
    search->origin = take(&from, axes, sizeof(double));
    search->coordinates = take(&from, (VC_MAX_LANES + 1) * data->space.dimensions, sizeof(double));
    search->periods = take(&from, axes, sizeof(float));
    search->queries = take(&from, axes * VC_MAX_LANES, sizeof(float));
    search->extent = take(&from, 2 * axes, sizeof(float));
    search->box = take(&from, 2 * axes, sizeof(double));
    search->beyond = take(&from, axes * VC_MAX_LANES, sizeof(float));
    search->least_beyond = take(&from, axes, sizeof(float));
    search->staged_group = take(&from, axes * VC_GROUP, sizeof(float));
    search->best = take(&from, vc_round_up(k + 1, VC_KEY_BLOCK) * VC_MAX_LANES, sizeof(float));
    search->frames = take(&from, frames, sizeof(vc_packet_frame));
    for (size_t i = 0; i < frames; i++) {
        const vc_packet_frame frame = {.keys = take(&from, boxes + VC_MAX_LANES, sizeof(float)),
                                       .staged = take(&from, 2 * axes * boxes, sizeof(float))};
        if (search->frames) {
            search->frames[i] = frame;
        }
    }
    if (data->space.axis_type != VICINO_FLOAT32 || data->space.periods) {
        search->staged.capacity = vc_min(axes * axes * STAGED_VALUES_UNIT, MOST_STAGED_VALUES);
        search->staged.values = take(&from, search->staged.capacity, sizeof(float));
        search->staged.entries = take(&from, 1 << VC_STAGED_BITS, sizeof(vc_staged_entry));
    }
    search->keys = take(&from, VC_MAX_CANDIDATES * VC_MAX_LANES, sizeof(float));
    search->candidates = take(&from, VC_MAX_CANDIDATES, sizeof(uint32_t));
    search->groups = take(&from, VC_PATCH_GROUPS + VC_MAX_CANDIDATES, sizeof(vc_candidate_group));
    if (axes <= VC_PATCH_AXES) {
        search->found = take(&from, axes * VC_FOUND_STRIDE, sizeof(double));
        search->patch.boxes = take(&from, 2 * axes * VC_PATCH_STRIDE, sizeof(float));
        search->patch.points = take(&from, VC_PATCH_GROUPS, VC_GROUP_STRIDE * sizeof(float));
        search->patch.untaken = take(&from, VC_PATCH_GROUPS, sizeof(uint16_t));
    }
    return from.used;
}

size_t vc_packet_search_memory(const vicino_index *data, size_t k) {
    return lay_out(&(vc_packet_search){0}, data, k) + VC_DISK_PAGE;
}

static void set_scale(vc_packet_search *search, bool in_place, int exponent) {
    const vc_space *space = &search->data->space;
    search->in_place = in_place;
    search->scale = in_place ? 1 : ldexp(1, (int)vc_lesser(exponent, MOST_SCALE_EXPONENT));
    const double farthest = vc_space_max_gap(space, search->rules.max_distance) * search->scale;
    const double key = space->norm == VC_NORM_L2 ? farthest * farthest : farthest;
    search->initial_key = (float)vc_lesser(key, VC_KEY_LIMIT) + VC_KEY_BIAS;
}

static void choose_scale(vc_packet_search *search, const vc_join *join) {
    const vc_space *space = &join->data->space;
    double magnitude = space->embedded ? 1
                                       : vc_greater(vc_index_magnitude(join->data),
                                                    vc_index_magnitude(join->queries));
    for (size_t axis = 0; space->periods && axis < space->axes; axis++) {
        magnitude = vc_greater(magnitude, space->periods[axis]);
    }
    const int exponent = ilogb(vc_greater(magnitude, 0x1p-900)) + 1;
    search->is_tiny = space->metric.distance == vc_euclidean && exponent <= TINY_EXPONENT;
    search->is_float32 = space->axis_type == VICINO_FLOAT32 &&
                         join->queries->space.axis_type == VICINO_FLOAT32 && !space->periods;
    set_scale(search,
              search->is_float32 && exponent >= -SCALED_EXPONENT / 2 && exponent <= SCALED_EXPONENT,
              SCALED_EXPONENT - exponent);
    for (size_t axis = 0; axis < space->axes; axis++) {
        const double period = space->periods ? space->periods[axis] : 0;
        search->periods[axis] = period > 0 ? (float)(period * search->scale) : INFINITY;
    }
}

static void choose_margins(vc_packet_search *search, const vc_join *join) {
    const vc_space *space = &join->data->space;
    const double power = space->norm == VC_NORM_L2 ? 2 : 1;
    const double relative_error = (double)(space->axes + 32) * 0x1p-23;
    const double distortion = pow(space->most_stretch / space->least_stretch, power);
    search->slack = (float)(vc_join_slack(join) * search->scale);
    search->distortion = (float)distortion;
    search->growth = (float)((1 + 0x1p-10) * (1 + 8 * relative_error) * distortion);
}

vicino_status vc_packet_search_init(vc_packet_search *search, const vc_join *join,
                                    vc_cursor *cursor, vc_search_rules rules) {
    vicino_context *ctx = cursor->ctx;
    *search = (vc_packet_search){.filter = VC_KERNEL_FOR(vc_packet_filter, ctx->isa),
                                 .ranker = VC_KERNEL_FOR(vc_packet_ranker, ctx->isa),
                                 .cursor = cursor,
                                 .data = join->data,
                                 .rules = rules};
    VC_TRY(VC_NEW(ctx, search->memory, lay_out(search, join->data, rules.k), "searching"));
    lay_out(search, join->data, rules.k);
    choose_scale(search, join);
    choose_margins(search, join);
    /* There is room for the lanes' neighbours, if they share none, and as many again. */
    search->lanes = search->filter->lanes;
    while (search->lanes * (rules.k + 1) > VC_MAX_CANDIDATES / 2) {
        search->lanes /= 2;
    }
    search->candidate_limit = vc_min(3 * search->lanes * (rules.k + 1) + 256, VC_MAX_CANDIDATES);
    return VICINO_OK;
}

static bool is_resolved(double length) {
    return length >= LEAST_RESOLVED && length <= MOST_RESOLVED;
}

/* A scale that suits an outlier leaves all other keys tied at the bias. */
static void rescale(vc_packet_search *search, double distance) {
    if (is_resolved(distance * search->scale)) {
        return;
    }
    set_scale(search, search->is_float32 && is_resolved(distance), -ilogb(distance));
    search->is_rescaled = true;
    search->usual_cutoff = search->mean_cutoff = 0;
    search->staged.generation++;
    search->staged.used = 0;
}

static vicino_status read_box(vc_packet_search *search) {
    const vc_space *space = &search->data->space;
    const size_t axes = space->axes;
    for (size_t corner = 0; corner < 2 * axes; corner++) {
        search->box[corner] = corner < axes ? INFINITY : -INFINITY;
    }
    for (size_t i = 0; i < search->data->segment_count; i++) {
        const vc_segment *segment = &search->data->segments[i];
        vc_node root;
        VC_TRY(vc_cursor_node(search->cursor, segment, vc_segment_root(segment), 0, &root));
        for (size_t axis = 0; axis < axes; axis++) {
            const vc_interval span = vc_boxes_span(space, root.boxes, axis);
            search->box[axis] = vc_lesser(search->box[axis], span.low);
            search->box[axes + axis] = vc_greater(search->box[axes + axis], span.high);
        }
    }
    search->has_box = true;
    return VICINO_OK;
}

/* Neither remedy takes account of slack, which periodic axes and unit vectors have. */
vicino_status vc_packet_search_adapt(vc_packet_search *search, double distance) {
    const vc_space *space = &search->data->space;
    if (space->periods || space->embedded || distance == 0 || isinf(distance)) {
        return VICINO_OK;
    }
    rescale(search, distance);
    if (space->metric.distance != vc_euclidean) {
        return VICINO_OK;
    }
    search->outside_gap = distance / (2 * sqrt((double)space->axes));
    return search->has_box ? VICINO_OK : read_box(search);
}

void vc_packet_search_free(vc_packet_search *search) {
    if (search->cursor) {
        search->cursor->ctx->counters.distances += search->distances;
        vc_free(search->cursor->ctx, search->memory);
    }
    *search = (vc_packet_search){0};
}
