#include "query/job/sorted_matches.h"

const vc_result_table vc_matches_table = {.contents = "neighbours",
                                          .columns = VC_COLUMNS({VC_FIELD_QUERY, "query"},
                                                                {VC_FIELD_NEIGHBOR, "neighbor"},
                                                                {VC_FIELD_DISTANCE, "distance"}),
                                          .array = VC_FIELD_NEIGHBOR,
                                          .flat = true,
                                          .ragged = true};

enum { NARROW_WORDS = 2, WIDE_WORDS = 3, RECORDS_AT_ONCE = 512 };

/* Packs `count` matches from `first` on. Where both ids fit 32 bits, each takes two words. */
static inline void pack(size_t words, const vc_neighborhood *of, size_t first, size_t count,
                        uint64_t *restrict record) {
    const uint64_t query = (uint64_t)of->query;
    for (size_t i = first; i < first + count; i++, record += words) {
        uint64_t match[WIDE_WORDS] = {query, 0, (uint64_t)of->ids[i]};
        memcpy(&match[1], &of->distances[i], sizeof(double));
        if (words == WIDE_WORDS) {
            memcpy(record, match, sizeof match);
        } else {
            record[0] = match[0] << 32 | match[1] >> 32;
            record[1] = match[1] << 32 | match[2];
        }
    }
}

static vicino_results unpack(const void *job, const uint64_t *record, size_t count, void *buffer) {
    const size_t words = ((const vc_job *)job)->sorted.order.words;
    const bool is_wide = words == WIDE_WORDS;
    int64_t *queries = buffer;
    int64_t *neighbors = queries + count;
    double *distances = (double *)(neighbors + count);
    for (size_t i = 0; i < count; i++, record += words) {
        const uint64_t bits = is_wide ? record[1] : record[0] << 32 | record[1] >> 32;
        queries[i] = (int64_t)(is_wide ? record[0] : record[0] >> 32);
        neighbors[i] = (int64_t)(is_wide ? record[2] : (uint32_t)record[1]);
        memcpy(&distances[i], &bits, sizeof bits);
    }
    return (vicino_results){
        .rows = count, .width = 1, .ids = queries, .neighbors = neighbors, .distances = distances};
}

VC_INLINE vicino_status add_matches(vc_sorter *sorter, size_t words, size_t worker,
                                    const vc_neighborhood *of) {
    const uint64_t least = (uint64_t)of->query << (words == WIDE_WORDS ? 0 : 32);
    const uint64_t greatest = least | (words == WIDE_WORDS ? 0 : UINT32_MAX);
    for (size_t first = 0; first < of->size; first += RECORDS_AT_ONCE) {
        const size_t count = vc_min(of->size - first, RECORDS_AT_ONCE);
        uint64_t spare[RECORDS_AT_ONCE * WIDE_WORDS];
        uint64_t *place = vc_sorter_reserve(sorter, worker, least, greatest, count);
        pack(words, of, first, count, place ? place : spare);
        VC_TRY(place ? VICINO_OK : vc_sorter_add(sorter, worker, spare, count));
    }
    return VICINO_OK;
}

vicino_status vc_add_matches(const vc_job *job, size_t worker, const vc_neighborhood *of) {
    return job->sorted.order.words == WIDE_WORDS
               ? add_matches(job->sorted.sorter, WIDE_WORDS, worker, of)
               : add_matches(job->sorted.sorter, NARROW_WORDS, worker, of);
}

void vc_sort_matches(vc_job *job) {
    job->sorted = (vc_sorted_writer){.order = {WIDE_WORDS, WIDE_WORDS},
                                     .row_size = WIDE_WORDS * sizeof(uint64_t),
                                     .unpack = unpack};
}

vicino_status vc_run_with_matches(vc_job *job) {
    VC_TRY(vc_job_load(job));
    job->sorted.greatest_word = job->join.queries->catalog.state.next_id;
    if (vc_max(job->sorted.greatest_word, job->join.data->catalog.state.next_id) <= UINT32_MAX) {
        job->sorted.order = (vc_record_order){NARROW_WORDS, NARROW_WORDS};
        job->sorted.greatest_word <<= 32;
    }
    return vc_job_run(job);
}
