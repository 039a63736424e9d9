/* Connected components of the graph of links between runs, with one run in memory at a time.
 *
 * From the last run to the first, each is contracted out of the graph. Its components that are
 * linked to each other become one. Of the earlier components that such a one is linked to, the
 * first is its anchor, and takes over its other links and its least id. Then, from the first run to
 * the last, each anchor passes the final leader back.
 *
 * A message is a link if it has no value, and goes to the later of its two ends. One that has a
 * value gives a leader, and asks for the final one unless it is from nobody.
 */
#include "analysis/cluster/steps.h"

/* Many components may pass on the same link. Remembering the latest few stops most repeats. */
enum { REMEMBERED_LINKS = 1024 };

typedef struct merger {
    vc_runs *runs;
    uint64_t first_name; /* of the own run */
    uint32_t *forest;
    uint64_t *leaders;
    uint64_t *anchors;
    uint64_t passed_on[REMEMBERED_LINKS][2];
} merger;

static uint32_t root_of(const merger *merge, uint64_t name) {
    return vc_forest_root(merge->forest, (uint32_t)(name - merge->first_name));
}

static bool links_earlier_run(const merger *merge, vc_message message) {
    return message.value == VC_NOBODY && message.from < merge->first_name;
}

static vicino_status post(const merger *merge, vc_message message) {
    return vc_mail_post(&merge->runs->mail, message.to / merge->runs->capacity, message);
}

static vicino_status read_mail(merger *merge, vc_message_fn take) {
    return vc_mail_read(&merge->runs->mail, merge->runs->own.number, take, merge);
}

/* Keeps the least leader of each tree at its root. */
static vicino_status gather(void *user, vc_message message) {
    const merger *merge = user;
    uint32_t root = root_of(merge, message.to);
    if (message.value == VC_NOBODY && !links_earlier_run(merge, message)) {
        const vc_union link = vc_forest_unite(merge->forest, root, root_of(merge, message.from));
        root = link.root;
        message.value = merge->leaders[link.joined];
    }
    merge->leaders[root] = vc_min(merge->leaders[root], message.value);
    return VICINO_OK;
}

static vicino_status take_up(merger *merge, size_t run) {
    vc_runs *runs = merge->runs;
    vc_runs_choose(runs, &runs->own, run);
    VC_TRY(vc_runs_load(runs, &runs->own, VC_LEADERS));
    merge->first_name = run * runs->capacity;
    vc_forest_plant(merge->forest, 0, runs->component_counts[run]);
    return read_mail(merge, gather);
}

static vicino_status choose_anchor(void *user, vc_message message) {
    const merger *merge = user;
    if (links_earlier_run(merge, message)) {
        uint64_t *anchor = &merge->anchors[root_of(merge, message.to)];
        *anchor = vc_min(*anchor, message.from);
    }
    return VICINO_OK;
}

static vicino_status pass_link_on(void *user, vc_message message) {
    merger *merge = user;
    if (!links_earlier_run(merge, message)) {
        return VICINO_OK;
    }
    const uint64_t link[2] = {message.from, merge->anchors[root_of(merge, message.to)]};
    uint64_t *seen =
        merge->passed_on[vc_scramble(vc_scramble(link[0]) + link[1]) % REMEMBERED_LINKS];
    if (link[0] == link[1] || memcmp(seen, link, sizeof link) == 0) {
        return VICINO_OK;
    }
    memcpy(seen, link, sizeof link);
    return post(merge, (vc_message){link[0], link[1], VC_NOBODY});
}

static vicino_status contract(merger *merge, size_t run) {
    const size_t count = merge->runs->component_counts[run];
    VC_TRY(take_up(merge, run));
    memset(merge->anchors, 0xff, count * sizeof *merge->anchors);
    VC_TRY(read_mail(merge, choose_anchor));
    VC_TRY(read_mail(merge, pass_link_on));
    for (size_t i = 0; i < count; i++) {
        if (merge->anchors[i] != VC_NOBODY) {
            VC_TRY(post(merge,
                        (vc_message){merge->anchors[i], merge->first_name + i, merge->leaders[i]}));
        }
    }
    return VICINO_OK;
}

static vicino_status answer(void *user, vc_message message) {
    const merger *merge = user;
    return message.value == VC_NOBODY || message.from == VC_NOBODY
               ? VICINO_OK
               : post(merge, (vc_message){message.from, VC_NOBODY,
                                          merge->leaders[message.to - merge->first_name]});
}

static vicino_status expand(merger *merge, size_t run) {
    vc_runs *runs = merge->runs;
    VC_TRY(take_up(merge, run));
    /* A parent comes before its children, so it has the root's leader by then. */
    for (size_t i = 0; i < runs->component_counts[run]; i++) {
        merge->leaders[i] = merge->leaders[merge->forest[i]];
    }
    VC_TRY(read_mail(merge, answer));
    vc_mail_discard(&runs->mail, run);
    return vc_runs_save(runs, VC_LEADERS);
}

vicino_status vc_merge(vc_runs *runs) {
    if (runs->count < 2) {
        return VICINO_OK;
    }
    merger merge = {runs, .forest = runs->components, .leaders = runs->own.leaders,
                    .anchors = runs->partner.leaders};
    for (size_t run = runs->count - 1; run > 0; run--) {
        VC_TRY(contract(&merge, run));
    }
    for (size_t run = 0; run < runs->count; run++) {
        VC_TRY(expand(&merge, run));
    }
    return VICINO_OK;
}
