#include "support/ranges.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Callbacks run on any thread, so they count faults and leave the failing to the test's own. */
typedef struct radius_check {
    const range_case *given;
    const vicino_radius_options *options;
    size_t step;
    bool *seen;
    int64_t query; /* of the last row */
    scanned last;
    scanned *expected;
    size_t expected_count;
    size_t received;
    size_t faults;
    int64_t first_faulty_query;
} radius_check;

static vicino_source *open_data(const range_case *given) {
    vicino_source *source = NULL;
    if (!given->index) {
        return source_of(given->context, given->data);
    }
    assert_ok(given->context, vicino_source_from_index(given->context, given->index, &source));
    return source;
}

static bool is_live(const range_case *given, size_t id) {
    return !given->live || given->live[id];
}

static int compare_scanned(const void *first, const void *second) {
    const scanned *a = first;
    const scanned *b = second;
    if (a->distance != b->distance) {
        return a->distance < b->distance ? -1 : 1;
    }
    return (a->id > b->id) - (a->id < b->id);
}

/* -1 for a query that is deleted. */
static int64_t scan_radius(radius_check *check, size_t query) {
    const range_case *given = check->given;
    const uint64_t flags = check->options->flags;
    const double radius =
        check->options->radii ? check->options->radii[query] : check->options->radius;
    const double *from = point_at(given->queries ? given->queries : given->data, query);
    check->expected_count = 0;
    if (!given->queries && !is_live(given, query)) {
        return -1;
    }
    for (size_t id = 0; id < given->data->count; id++) {
        const double distance =
            scan_distance(&given->rules, from, point_at(given->data, id), given->data->dimensions);
        if (distance <= radius && is_live(given, id) &&
            (given->queries || id != query || (flags & VICINO_INCLUDE_SELF)) &&
            (distance > 0 || !(flags & VICINO_EXCLUDE_COINCIDENT))) {
            check->expected[check->expected_count++] = (scanned){distance, (int64_t)id};
        }
    }
    return (int64_t)check->expected_count;
}

static void require(radius_check *check, bool holds) {
    if (!holds && check->faults++ == 0) {
        check->first_faulty_query = check->query;
    }
}

static bool is_sampled(const radius_check *check) {
    return check->query >= 0 && (size_t)check->query % check->step == 0;
}

static void end_list(radius_check *check) {
    require(check, !is_sampled(check) || check->received == check->expected_count);
}

static void begin_query(radius_check *check, int64_t query) {
    const bool in_order = query > check->query || (check->options->flags & VICINO_ANY_ORDER);
    check->query = query;
    require(check, in_order && !check->seen[query]);
    check->seen[query] = true;
}

static void check_match(radius_check *check, int64_t query, scanned found) {
    if (query != check->query) {
        end_list(check);
        begin_query(check, query);
        check->received = 0;
        if (is_sampled(check)) {
            scan_radius(check, (size_t)query);
            qsort(check->expected, check->expected_count, sizeof found, compare_scanned);
        }
    }
    require(check, check->received == 0 || compare_scanned(&check->last, &found) < 0);
    require(check, !is_sampled(check) ||
                       (check->received < check->expected_count &&
                        compare_scanned(&check->expected[check->received], &found) == 0));
    check->last = found;
    check->received++;
}

static int check_rows(void *user, const vicino_results *rows) {
    radius_check *check = user;
    for (size_t i = 0; i < rows->rows; i++) {
        if (rows->counts) {
            begin_query(check, rows->ids[i]);
            require(check, !is_sampled(check) ||
                               rows->counts[i] == scan_radius(check, (size_t)rows->ids[i]));
        } else {
            check_match(check, rows->ids[i], (scanned){rows->distances[i], rows->neighbors[i]});
        }
    }
    return 0;
}

/* A query without rows has no matches; in a count, it was deleted and any order was allowed. */
static void check_absent_queries(radius_check *check, size_t count) {
    const uint64_t flags = check->options->flags;
    for (size_t query = 0; query < count; query += check->step) {
        check->query = (int64_t)query;
        if (!check->seen[query]) {
            const int64_t expected = scan_radius(check, query);
            require(check, flags & VICINO_COUNT ? expected < 0 && (flags & VICINO_ANY_ORDER)
                                                : expected <= 0);
        }
    }
}

void assert_radius_matches(const range_case *given, vicino_radius_options options, size_t step) {
    vicino_context *context = given->context;
    const size_t query_count = (given->queries ? given->queries : given->data)->count;
    options.struct_size = sizeof options;
    options.flags |= given->rules.flags;
    options.index = given->shape;
    options.method = given->rules.method;
    options.strips = given->rules.strips;
    options.radius_count = options.radii ? query_count : 0;
    radius_check check = {
        given,       &options,
        step,        .seen = test_calloc(query_count + 1, sizeof(bool)),
        .query = -1, .expected = test_calloc(given->data->count + 1, sizeof(scanned))};
    vicino_source *data = open_data(given);
    vicino_source *queries = given->queries ? source_of(context, given->queries) : NULL;
    vicino_sink *sink = NULL;
    assert_ok(context, vicino_sink_from_callback(context, check_rows, &check, &sink));
    assert_ok(context, vicino_radius(context, data, queries, &options, sink));
    vicino_sink_close(sink);
    vicino_source_close(queries);
    vicino_source_close(data);
    if (!(options.flags & VICINO_COUNT)) {
        end_list(&check);
    }
    check_absent_queries(&check, query_count);
    test_free(check.seen);
    test_free(check.expected);
    if (check.faults) {
        fail_msg("%zu faults with the flags %#lx, the first at query %ld", check.faults,
                 options.flags, check.first_faulty_query);
    }
}

typedef struct box_check {
    const range_case *given;
    const double *min;
    const double *max;
    size_t next_id;
    int64_t listed;
    int64_t counted;
    size_t faults;
} box_check;

/* The next id in the box, or the number of points. */
static size_t scan_box(box_check *check) {
    const points *data = check->given->data;
    const bool narrow = data->dtype == VICINO_FLOAT32;
    while (check->next_id < data->count) {
        const size_t id = check->next_id++;
        bool inside = is_live(check->given, id);
        for (size_t axis = 0; axis < data->dimensions; axis++) {
            const double value = point_at(data, id)[axis];
            inside = inside && value >= (narrow ? (float)check->min[axis] : check->min[axis]) &&
                     value <= (narrow ? (float)check->max[axis] : check->max[axis]);
        }
        if (inside) {
            return id;
        }
    }
    return data->count;
}

static int check_points(void *user, const vicino_results *rows) {
    box_check *check = user;
    const points *data = check->given->data;
    if (rows->counts) {
        check->counted = rows->counts[0];
        return 0;
    }
    const size_t size = data->dimensions * (data->dtype == VICINO_FLOAT32 ? 4 : 8);
    const char *stored =
        data->dtype == VICINO_FLOAT32 ? (void *)data->narrow : (void *)data->values;
    for (size_t i = 0; i < rows->rows; i++, check->listed++) {
        const size_t id = scan_box(check);
        check->faults +=
            rows->ids[i] != (int64_t)id || id == data->count ||
            memcmp((const char *)rows->coordinates + i * size, stored + id * size, size) != 0;
    }
    return 0;
}

size_t assert_box_matches(const range_case *given, const double *min, const double *max) {
    vicino_context *context = given->context;
    box_check check = {given, min, max, .counted = -1};
    vicino_source_close(source_of(context, given->data)); /* makes its float32 copy */
    for (uint64_t flags = 0; flags <= VICINO_COUNT; flags += VICINO_COUNT) {
        const vicino_box_options options = {VICINO_SIZED(vicino_box_options),
                                            .bounds = {min, max, given->data->dimensions},
                                            .flags = flags, .index = given->shape};
        vicino_source *data = open_data(given);
        vicino_sink *sink = NULL;
        assert_ok(context, vicino_sink_from_callback(context, check_points, &check, &sink));
        assert_ok(context, vicino_box(context, data, &options, sink));
        vicino_sink_close(sink);
        vicino_source_close(data);
    }
    assert_int_equal(check.faults, 0);
    assert_int_equal(scan_box(&check), given->data->count);
    assert_int_equal(check.counted, check.listed);
    return (size_t)check.listed;
}
