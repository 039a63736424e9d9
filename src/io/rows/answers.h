/* What a job has found for each row of its output, in order, in a temporary file.
 *
 * An answer is 64-bit words: the id of the input's row; in a join, the id of the data's row or -1;
 * and the new values as doubles, with NaN for a missing one. The input's ids never descend.
 * Where each row has one answer, they count up from 0, and the file leaves them out.
 */
#ifndef VC_IO_ROWS_ANSWERS_H
#define VC_IO_ROWS_ANSWERS_H

#include "storage/temp_file.h"

typedef struct vc_answers {
    vc_temp_file file;
    size_t words;
    bool stores_ids;
} vc_answers;

/* The most that one task reads. */
#define VC_ANSWERS_SIZE (96 * VC_KIB)

static inline size_t vc_answers_at_once(const vc_answers *answers) {
    return VC_ANSWERS_SIZE / (answers->words * sizeof(uint64_t));
}

static inline size_t vc_stored_answer_size(const vc_answers *answers) {
    return (answers->words - !answers->stores_ids) * sizeof(uint64_t);
}

static inline uint64_t vc_answers_count(const vc_answers *answers) {
    return answers->file.size / vc_stored_answer_size(answers);
}

vicino_status vc_answers_read(const vc_answers *answers, uint64_t first, size_t count,
                              uint64_t *words);

/* Counts the answers, among the first `end`, whose input ids are below `id`. */
vicino_status vc_answers_before(const vc_answers *answers, uint64_t id, uint64_t end,
                                uint64_t *count);

#endif
