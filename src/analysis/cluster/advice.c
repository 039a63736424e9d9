/* The note on a radius that gives one cluster or none: the radius at which a typical point is core.
 *
 * That is the median over a sample of the ids with the least hashes, so it does not depend on the
 * tree or the threads.
 */
#include <stdio.h>

#include "analysis/cluster/steps.h"
#include "query/search/knn_heap.h"

enum { SAMPLE_SIZE = 31, FEW_NEIGHBORS = 256 };

/* Each entry has a point's hash as its distance, and its slot among all leaves as its id. */
typedef struct sample {
    vc_knn_heap least;
    uint64_t bound; /* no greater hash can enter */
    pthread_mutex_t *lock;
} sample;

static vicino_status sample_leaf(vc_run_worker *mine, void *user) {
    sample *chosen = user;
    vc_walk *walk = &mine->walk;
    VC_TRY(vc_walk_read(walk));
    const vc_layout *layout = &walk->segment->layout;
    for (size_t slot = 0; slot < walk->leaf.points; slot++) {
        const char *group = vc_leaf_group(layout, &walk->leaf, slot / VC_GROUP);
        const uint64_t hash = vc_scramble(vc_group_id(layout, group, slot % VC_GROUP)) >> 11;
        if (hash >= VC_PEEK(chosen->bound) ||
            !(vc_leaf_live(&walk->leaf, slot / VC_GROUP) >> slot % VC_GROUP & 1)) {
            continue;
        }
        pthread_mutex_lock(chosen->lock);
        if (hash < chosen->bound) {
            vc_knn_heap_add(
                &chosen->least,
                (vc_neighbor){(double)hash, walk->number * mine->runs->leaf_slots + slot});
        }
        if (chosen->least.count == SAMPLE_SIZE) {
            VC_POKE(chosen->bound, (uint64_t)chosen->least.heap->distance);
        }
        pthread_mutex_unlock(chosen->lock);
    }
    return VICINO_OK;
}

/* To the last of the point's nearest, itself included. */
static vicino_status measure(const vc_runs *runs, uint64_t place, vc_knn_heap nearest,
                             double *distance) {
    vc_walk *walk = &runs->workers->walk;
    vc_dfs *dfs = &walk->dfs;
    const size_t slot = place % runs->leaf_slots;
    walk->number = place / runs->leaf_slots;
    VC_TRY(vc_walk_read(walk));
    const vc_layout *layout = &walk->segment->layout;
    vc_dfs_set_query(dfs, layout, vc_leaf_group(layout, &walk->leaf, slot / VC_GROUP),
                     slot % VC_GROUP);
    vc_dfs_set_limit(dfs, (vc_neighbor){INFINITY, VC_NO_ID});
    dfs->receive = vc_knn_heap_receive;
    dfs->receiver = &nearest;
    VC_TRY(vc_dfs_run(dfs));
    *distance = nearest.heap->distance;
    return VICINO_OK;
}

static vicino_status find_typical_distance(vc_runs *runs, vc_knn_heap nearest, double *median) {
    vc_neighbor entries[SAMPLE_SIZE];
    sample chosen = {{entries, .k = SAMPLE_SIZE}, UINT64_MAX, &runs->mail_lock};
    vc_runs_rewind(runs);
    for (size_t run = 0; run < runs->count; run++) {
        vc_runs_choose(runs, &runs->own, run);
        VC_TRY(vc_runs_each_leaf(runs, sample_leaf, &chosen));
    }
    vc_neighbor lower_half[SAMPLE_SIZE] = {0};
    vc_knn_heap lesser = {lower_half, .k = chosen.least.count / 2 + 1};
    for (size_t i = 0; i < chosen.least.count; i++) {
        vc_neighbor next = {.id = i};
        VC_TRY(measure(runs, entries[i].id, nearest, &next.distance));
        if (lesser.count < lesser.k || vc_ranks_before(next, *lower_half)) {
            vc_knn_heap_add(&lesser, next);
        }
    }
    *median = lower_half->distance;
    return VICINO_OK;
}

vicino_status vc_advise_radius(vc_runs *runs, uint64_t clusters) {
    vicino_context *ctx = runs->join->ctx;
    const vicino_index *data = runs->join->data;
    const uint64_t points = vc_index_points(data);
    if (!ctx->on_notice || points < 2) {
        return VICINO_OK;
    }
    if (points < runs->min_points) {
        vc_notice(ctx, VICINO_NOTE, "all is noise: --min-points is %zu, and there are %zu points",
                  runs->min_points, points);
        return VICINO_OK;
    }
    const size_t k = vc_max(runs->min_points, 2);
    const char *unit = data->space.metric.units ? data->space.metric.units->name : "";
    char typical[VC_MESSAGE_SIZE / 8] = "";
    /* The leaders are no longer needed, and each neighbour takes the room of two. */
    if (2 * k <= runs->capacity || k <= FEW_NEIGHBORS) {
        vc_neighbor few[FEW_NEIGHBORS];
        double distance = 0;
        void *room = k <= FEW_NEIGHBORS ? (void *)few : runs->own.leaders;
        VC_TRY(find_typical_distance(runs, (vc_knn_heap){room, .k = k}, &distance));
        /* Metres run into the millions, and read badly with an exponent. */
        const bool is_large = distance >= 999 && distance < 1e9;
        (void)snprintf(typical, sizeof typical,
                       ". A typical point has %zu points, itself included, within %.*g%s", k,
                       is_large ? 10 : 3, is_large ? round(distance) : distance, unit);
    }
    vc_notice(ctx, VICINO_NOTE, "the radius %g%s gives %s%s", runs->radius, unit,
              clusters ? "only one cluster: a smaller one may give more"
                       : "only noise: try a larger one",
              typical);
    return VICINO_OK;
}
