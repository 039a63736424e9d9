/* Sorts records of 64-bit words in memory, by their leading words. */
#ifndef VC_STORAGE_RECORD_SORT_H
#define VC_STORAGE_RECORD_SORT_H

#include "base/util.h"

typedef struct vc_record_order {
    size_t words;
    size_t key_words; /* compared as unsigned numbers, the first one first */
} vc_record_order;

VC_INLINE bool vc_key_precedes(const uint64_t *a, const uint64_t *b, size_t key_words) {
    size_t word = 0;
    while (word + 1 < key_words && a[word] == b[word]) {
        word++;
    }
    return a[word] < b[word];
}

/* Puts `count` records, fewer than 2^32, into `sorted`, and leaves `records` in disorder. Records
 * that share their first word and are in order already cost little more than a copy. */
void vc_sort_records(vc_record_order order, uint64_t *records, uint64_t *sorted, size_t count);

#endif
