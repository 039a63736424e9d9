/* Numbers the clusters in the order of their leaders, and labels the points.
 *
 * Each component posts its size to its leader. The ids are then taken a range at a time: the sizes
 * are added up, the clusters numbered, and each component is sent its number.
 */
#include "analysis/cluster/steps.h"
#include "base/bits.h"
#include "base/progress.h"

/* Each of the two sweeps through the runs counts for half of the points. */
static vicino_status advance(const vc_runs *runs, size_t sweep) {
    const double share = (double)vc_index_points(runs->join->data) / (double)(2 * runs->leaves);
    const uint64_t before =
        (uint64_t)round(share * (double)(sweep * runs->leaves + runs->own.leaves.first));
    const uint64_t after =
        (uint64_t)round(share * (double)(sweep * runs->leaves + runs->own.leaves.end));
    return vc_advance(runs->join->ctx, after - before);
}

/* ---- Sizes ---- */

/* Neighbouring points mostly share a component, which all threads may be adding to. */
static vicino_status count_points(vc_run_worker *mine, void *user) {
    uint32_t *sizes = user;
    const uint32_t *nodes = mine->own.nodes;
    const size_t slots = mine->runs->leaf_slots;
    for (size_t first = 0, end = 0; first < slots; first = end) {
        while (end < slots && nodes[end] == nodes[first]) {
            end++;
        }
        if (nodes[first] != VC_NO_NODE) {
            __atomic_fetch_add(&sizes[nodes[first]], (uint32_t)(end - first), __ATOMIC_RELAXED);
        }
    }
    return VICINO_OK;
}

static vicino_status post_sizes(vc_runs *runs, size_t run, vc_reorder *rows) {
    vc_runs_choose(runs, &runs->own, run);
    VC_TRY(vc_runs_load(runs, &runs->own, VC_LEADERS | VC_COMPONENTS));
    VC_TRY(runs->min_points > 1 ? vc_attach_borders(runs) : VICINO_OK);
    uint32_t *sizes = runs->forest;
    memset(sizes, 0, runs->component_counts[run] * sizeof *sizes);
    VC_TRY(vc_runs_each_leaf(runs, count_points, sizes));
    const uint64_t ids = runs->join->data->catalog.state.next_id;
    for (size_t i = 0; i < runs->component_counts[run]; i++) {
        const uint64_t leader = runs->own.leaders[i];
        /* The rows refuse an id that the index never gave out, and say that it is damaged. */
        if (leader >= ids) {
            return vc_check_added(runs->join->ctx, vc_reorder_add(rows, 0, leader));
        }
        VC_TRY(vc_mail_post(&runs->mail, runs->count + leader / runs->capacity,
                            (vc_message){leader, run * runs->capacity + i, sizes[i]}));
    }
    return advance(runs, 0);
}

/* ---- Numbers ---- */

typedef struct id_range {
    vc_runs *runs;
    uint64_t first;
    uint64_t *values;  /* of each leader: its cluster's size, and then its number plus one, or 0 */
    uint64_t *leading; /* a bit for each id that is one */
} id_range;

static vicino_status add_size(void *user, vc_message message) {
    const id_range *range = user;
    const size_t index = message.to - range->first;
    range->values[index] =
        message.value + (vc_has_bit(range->leading, index) ? range->values[index] : 0);
    vc_set_bit(range->leading, index);
    return VICINO_OK;
}

static vicino_status send_number(void *user, vc_message message) {
    const id_range *range = user;
    return vc_mail_post(
        &range->runs->mail, message.from / range->runs->capacity,
        (vc_message){message.from, message.to, range->values[message.to - range->first]});
}

static vicino_status number_cluster(vc_numbering *numbering, uint64_t *value) {
    vicino_cluster_report *report = &numbering->report;
    const uint64_t size = *value;
    numbering->found++;
    *value = 0;
    if (size < numbering->min_size) {
        return VICINO_OK;
    }
    *value = ++report->clusters;
    report->noise -= size;
    report->largest = vc_max(report->largest, size);
    return vc_sizes_add(numbering->sizes, report->clusters - 1, size);
}

static vicino_status number_range(vc_runs *runs, vc_numbering *numbering, size_t mailbox) {
    id_range range = {runs, (mailbox - runs->count) * runs->capacity, runs->own.leaders,
                      runs->partner.leaders};
    const size_t words = vc_bit_words(runs->capacity);
    memset(range.leading, 0, words * sizeof *range.leading);
    VC_TRY(vc_mail_read(&runs->mail, mailbox, add_size, &range));
    for (size_t word = 0; word < words; word++) {
        for (uint64_t bits = range.leading[word]; bits; bits &= bits - 1) {
            VC_TRY(number_cluster(numbering,
                                  &range.values[64 * word + (size_t)__builtin_ctzll(bits)]));
        }
    }
    return vc_mail_read(&runs->mail, mailbox, send_number, &range);
}

/* ---- Labels ---- */

/* The numbers take the place of the leaders. */
static vicino_status receive_number(void *user, vc_message message) {
    const vc_runs *runs = user;
    runs->own.leaders[message.to - runs->own.number * runs->capacity] = message.value;
    return VICINO_OK;
}

static vicino_status label_leaf(vc_run_worker *mine, void *rows) {
    const vc_runs *runs = mine->runs;
    const vc_leaf *leaf = &mine->walk.leaf;
    VC_TRY(vc_walk_read(&mine->walk));
    const vc_layout *layout = &mine->walk.segment->layout;
    for (size_t group = 0; group < leaf->boxes.count; group++) {
        const char *points = vc_leaf_group(layout, leaf, group);
        for (uint32_t lanes = vc_leaf_live(leaf, group); lanes; lanes &= lanes - 1) {
            const size_t lane = (size_t)__builtin_ctz(lanes);
            const uint32_t node = mine->own.nodes[group * VC_GROUP + lane];
            uint64_t *row = vc_reorder_add(rows, mine->number, vc_group_id(layout, points, lane));
            VC_TRY(vc_check_added(runs->join->ctx, row));
            const uint64_t number = runs->own.leaders[node == VC_NO_NODE ? 0 : node];
            *row = (node == VC_NO_NODE ? 0 : 2 * number) +
                   ((uint32_t)mine->own.groups[group].core >> lane & 1);
        }
    }
    return VICINO_OK;
}

vicino_status vc_number(vc_runs *runs, vc_numbering *numbering) {
    vc_phase_begin(runs->join->ctx, "labelling", vc_index_points(runs->join->data));
    numbering->report.points = numbering->report.noise = vc_index_points(runs->join->data);
    vc_runs_rewind(runs);
    for (size_t run = 0; run < runs->count; run++) {
        VC_TRY(post_sizes(runs, run, numbering->rows));
    }
    for (size_t mailbox = runs->count; mailbox < runs->mail.mailboxes; mailbox++) {
        VC_TRY(number_range(runs, numbering, mailbox));
    }
    vc_runs_rewind(runs);
    for (size_t run = 0; run < runs->count; run++) {
        vc_runs_choose(runs, &runs->own, run);
        VC_TRY(vc_runs_load(runs, &runs->own, VC_GROUP_STATES | VC_COMPONENTS));
        VC_TRY(vc_mail_read(&runs->mail, run, receive_number, runs));
        VC_TRY(vc_runs_each_leaf(runs, label_leaf, numbering->rows));
        VC_TRY(advance(runs, 1));
    }
    return VICINO_OK;
}
