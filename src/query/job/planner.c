#include "query/job/planner.h"

#include <stdio.h>

#include "base/memory.h"
#include "base/progress.h"
#include "index/build/loader.h"

/* A trial is one packet. There is one for so many queries, within these limits. */
enum { QUERIES_PER_TRIAL = 2048, LEAST_TRIALS = 1, MOST_TRIALS = 24, TRIAL_QUERIES = 8 };
static const double PLAINLY_BEHIND = 3;
/* For fewer queries the tree is taken untried: it reads the least of a cold index. */
enum { LEAST_PLANNED_QUERIES = 64 };

/* Nanoseconds for a distance, and for each of its axes, as measured on a Zen 5 core with AVX2. Only
 * their ratios matter. The prices for trees include the boxes that come with a distance. */
typedef struct price {
    double base;
    double per_axis;
} price;

static const price PACKET = {0.5, 0.08};
static const price DEPTH_FIRST = {1.5, 0.45};
static const price FILTERED_BRUTE = {0.12, 0.017};
static const price PLAIN_BRUTE = {0.4, 0.14};
/* Each time that brute force improves a query's list. */
static const price IMPROVEMENT = {50, 0.7};
/* The caller's metric, and any that is not a norm between positions, is computed one at a time. */
static const price SCALAR = {15, 1.5};
static const price POWERS = {70, 12};
/* Loading a point into a VP tree, beside a scalar distance for each level of binary splits. */
static const price LOADING = {300, 15};
/* A VP tree is built on trial only if that costs under this part of the best plan without it. */
static const double VP_STAKE = 0.1;

static double price_of(price of, const vc_space *space) {
    return of.base + of.per_axis * (double)space->axes;
}

static double scalar_price(const vc_space *space) {
    return price_of(space->metric.is_slow ? POWERS : SCALAR, space);
}

vicino_status vc_method_parse(vicino_context *ctx, const char *name,
                              const vicino_index_options *given, vc_method *method,
                              vicino_index_options *options) {
    VC_TRY(vc_read_options(ctx, given, options, sizeof *options));
    options->struct_size = sizeof *options;
    if (!name || strcmp(name, "auto") == 0) {
        *method = options->tree ? VC_METHOD_TREE : VC_METHOD_AUTO;
        return VICINO_OK;
    }
    if (strcmp(name, "brute") == 0) {
        *method = VC_METHOD_BRUTE;
        return VICINO_OK;
    }
    if (vc_is_sweep(name)) {
        *method = VC_METHOD_SWEEP;
        return VICINO_OK;
    }
    *method = VC_METHOD_TREE;
    for (vc_tree tree = 0; tree < VC_TREE_KINDS; tree++) {
        if (strcmp(name, vc_tree_name(tree)) != 0) {
            continue;
        }
        if (options->tree && strcmp(options->tree, name) != 0) {
            return vc_fail(ctx, VICINO_ERROR_ARGUMENT,
                           "--method %s cannot search --tree %s: give one of them", name,
                           options->tree);
        }
        options->tree = vc_tree_name(tree);
        return VICINO_OK;
    }
    return vc_fail(ctx, VICINO_ERROR_ARGUMENT,
                   "unknown method '%s': use auto, kd, vp, quad, brute, sweep, sweep-alternate, "
                   "strips-fixed or strips-equal",
                   name);
}

/* What a method would do for each query. */
typedef struct estimate {
    double distances;
    double scalar_distances;
    double nanoseconds;
} estimate;

/* Brute force filters by the same norm as the tree, so it leaves no fewer scalar distances. */
static estimate estimate_brute(const vc_join *join, size_t k, estimate tree) {
    const vc_space *space = &join->data->space;
    const double points = (double)vc_index_points(join->data);
    const price each = space->norm == VC_NO_NORM    ? SCALAR
                       : vc_brute_has_filter(space) ? FILTERED_BRUTE
                                                    : PLAIN_BRUTE;
    /* Points come in tree order, so a list is improved several times as often as at random. */
    const double improvements = vc_lesser(points, 4 * (double)k * log(1 + points / (double)k));
    const double scalar =
        space->norm_is_distance ? 0 : vc_greater(tree.scalar_distances, improvements);
    return (estimate){points, scalar,
                      points * price_of(each, space) + improvements * price_of(IMPROVEMENT, space) +
                          scalar * scalar_price(space)};
}

static estimate cost_so_far(const vc_knn_search *search, size_t queries) {
    const vc_dfs *dfs = &search->dfs;
    const vc_space *space = &dfs->data->space;
    const double share = 1 / (double)vc_max(queries, 1);
    const double filtered = (double)search->packets.distances * share;
    const double exact = (double)dfs->distances * share;
    const double scalar =
        (double)(dfs->scalar_distances + search->packets.scalar_distances) * share;
    return (estimate){filtered + exact, scalar,
                      filtered * price_of(PACKET, space) + exact * price_of(DEPTH_FIRST, space) +
                          scalar * scalar_price(space)};
}

static vicino_status count_queries(void *count, const vc_neighborhoods *found) {
    *(size_t *)count += found->count;
    return VICINO_OK;
}

/* Packets from leaves spread evenly over the largest tree of queries. Trials of a tree that does
 * not prune are dear, so they end once it is plainly behind brute force. */
static vicino_status try_queries(vc_join *join, vc_search_rules rules, vc_knn_search *search,
                                 estimate *cost) {
    const vc_segment *segment = &join->queries->segments[0];
    const size_t trials =
        vc_clamp(vc_index_points(join->queries) / QUERIES_PER_TRIAL, LEAST_TRIALS, MOST_TRIALS);
    size_t queries = 0;
    VC_TRY(vc_join_start(join, 1,
                         vc_memory_available(join->ctx) - vc_knn_search_memory(join->data, rules)));
    join->cursors->read_around = false; /* the trials lie far apart */
    VC_TRY(vc_knn_search_init(search, join, 0, rules, (vc_receiver){count_queries, &queries}));
    for (size_t i = 0; i < trials; i++) {
        vc_query_run run = {.layout = &segment->layout, .is_last = true};
        VC_TRY(vc_cursor_leaf(join->cursors, segment,
                              (2 * i + 1) * segment->record.leaves / trials / 2, &run.leaf));
        run.first = vc_scramble(i) % vc_max(run.leaf.boxes.count, 1) * VC_GROUP;
        run.end =
            vc_min(run.first + vc_min(TRIAL_QUERIES, search->found.capacity), run.leaf.points);
        VC_TRY(vc_knn_search_run(search, &run));
        *cost = cost_so_far(search, queries);
        if (cost->nanoseconds > PLAINLY_BEHIND * estimate_brute(join, rules.k, *cost).nanoseconds) {
            break;
        }
    }
    return VICINO_OK;
}

static vicino_status estimate_tree(vc_join *join, vc_search_rules rules, estimate *cost) {
    vc_knn_search search = {0};
    const vicino_status status = try_queries(join, rules, &search, cost);
    vc_knn_search_free(join->ctx, &search);
    vc_join_stop(join);
    return status;
}

static bool is_vp_worth_trying(const vc_join *join, estimate best) {
    const vicino_index *data = join->data;
    const double levels = log2(2 + (double)vc_index_leaves(data)) + 2;
    const double build = (double)vc_index_points(data) *
                         (price_of(LOADING, &data->space) + levels * scalar_price(&data->space));
    return !data->path && data->segment_count > 0 && data->shape.tree == VC_TREE_KD &&
           build < VP_STAKE * best.nanoseconds * (double)vc_index_points(join->queries);
}

static const char *name_of(const vc_join *join, vc_method method) {
    return method == VC_METHOD_BRUTE ? "brute" : vc_tree_name(join->data->shape.tree);
}

static void explain(vicino_context *ctx, const char *name, estimate cost) {
    const size_t used = strlen(ctx->plan.reason);
    (void)snprintf(ctx->plan.reason + used, sizeof ctx->plan.reason - used,
                   "%s%s %.0f distances in %.3g us",
                   used ? ", " : "the cheapest estimate for a query: ", name, cost.distances,
                   cost.nanoseconds / 1000);
}

/* Leaves the VP tree as the join's data if it beats `best`. */
static vicino_status try_vp_tree(vc_join *join, vc_search_rules rules, estimate best,
                                 vc_method *method) {
    bool fits = false;
    VC_TRY(vc_join_reindex(join, VC_TREE_VP, &fits));
    if (!fits) {
        return VICINO_OK;
    }
    estimate vp = {0};
    vc_phase_begin(join->ctx, "planning", 0);
    VC_TRY(estimate_tree(join, rules, &vp));
    explain(join->ctx, name_of(join, VC_METHOD_TREE), vp);
    if (vp.nanoseconds < best.nanoseconds) {
        *method = VC_METHOD_TREE;
    } else {
        vc_join_undo_reindex(join);
    }
    return VICINO_OK;
}

static vicino_status choose(vc_join *join, vc_search_rules rules, bool brute_fits,
                            vc_method *method) {
    estimate best = {0};
    *method = VC_METHOD_TREE;
    vc_phase_begin(join->ctx, "planning", 0);
    VC_TRY(estimate_tree(join, rules, &best));
    explain(join->ctx, name_of(join, VC_METHOD_TREE), best);
    if (brute_fits) {
        const estimate brute = estimate_brute(join, rules.k, best);
        explain(join->ctx, name_of(join, VC_METHOD_BRUTE), brute);
        if (brute.nanoseconds < best.nanoseconds) {
            *method = VC_METHOD_BRUTE;
            best = brute;
        }
    }
    return is_vp_worth_trying(join, best) ? try_vp_tree(join, rules, best, method) : VICINO_OK;
}

void vc_plan_untried(const vc_join *join, vc_method method, const char *reason) {
    vicino_context *ctx = join->ctx;
    ctx->plan.method = name_of(join, method);
    (void)snprintf(ctx->plan.reason, sizeof ctx->plan.reason, "%s",
                   method == VC_METHOD_AUTO ? reason : "as asked");
}

vicino_status vc_plan_method(vc_join *join, vc_search_rules rules, bool brute_fits,
                             vc_method *method) {
    if (*method != VC_METHOD_AUTO || vc_index_points(join->queries) < LEAST_PLANNED_QUERIES) {
        vc_plan_untried(join, *method, "too few queries to try others");
        *method = *method == VC_METHOD_AUTO ? VC_METHOD_TREE : *method;
        return VICINO_OK;
    }
    join->ctx->plan.reason[0] = '\0';
    VC_TRY(choose(join, rules, brute_fits, method));
    join->ctx->plan.method = name_of(join, *method);
    return VICINO_OK;
}
