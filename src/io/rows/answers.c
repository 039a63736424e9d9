#include "io/rows/answers.h"

vicino_status vc_answers_before(const vc_answers *answers, uint64_t id, uint64_t end,
                                uint64_t *count) {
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
