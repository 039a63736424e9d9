#include "io/rows/answers.h"

/* They are read to the end of their room, and spread out from there. */
vicino_status vc_answers_read(const vc_answers *answers, uint64_t first, size_t count,
                              uint64_t *words) {
    const size_t size = vc_stored_answer_size(answers);
    uint64_t *stored = words + (answers->stores_ids ? 0 : count);
    VC_TRY(vc_temp_file_read(&answers->file, first * size, stored, count * size));
    for (uint64_t id = first; words < stored; id++) {
        *words++ = id;
        for (size_t left = size; left > 0; left -= sizeof *words) {
            *words++ = *stored++;
        }
    }
    return VICINO_OK;
}

vicino_status vc_answers_before(const vc_answers *answers, uint64_t id, uint64_t end,
                                uint64_t *count) {
    if (!answers->stores_ids) {
        *count = vc_min(id, end);
        return VICINO_OK;
    }
    for (*count = 0; *count < end;) {
        const uint64_t middle = *count + (end - *count) / 2;
        uint64_t found = 0;
        VC_TRY(vc_temp_file_read(&answers->file, middle * answers->words * sizeof found, &found,
                                 sizeof found));
        if (found < id) {
            *count = middle + 1;
        } else {
            end = middle;
        }
    }
    return VICINO_OK;
}
