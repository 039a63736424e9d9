#include "storage/string_reorder.h"

#include "base/memory.h"

/* A job has three such spills at once, and must do with few descriptors. */
enum { FILES = 8 };
enum { HEADER_SIZE = sizeof(uint64_t) };

static const uint64_t KEY_MASK = ((uint64_t)1 << VC_STRING_KEY_BITS) - 1;
/* Places have 32 bits. */
static const size_t LARGEST_WINDOW = 2 * VC_GIB;
/* Once there have to be several windows, smaller ones miss the processor's caches less. */
static const size_t PREFERRED_WINDOW = 16 * VC_MIB;
/* What is read is still in the cache when it is looked through. */
static const size_t READ_SIZE = 512 * VC_KIB;

vicino_status vc_string_reorder_create(vicino_context *ctx, const vc_string_reorder_plan *plan,
                                       vc_string_reorder *reorder) {
    *reorder = (vc_string_reorder){.plan = *plan};
    reorder->plan.window_memory = vc_min(plan->window_memory, LARGEST_WINDOW);
    const size_t keys = vc_max(plan->key_count, 1);
    const uint64_t bytes = plan->string_count * (plan->usual_size + HEADER_SIZE);
    const size_t each = vc_div_up(bytes, keys) + sizeof(uint32_t);
    const size_t most = vc_max(vc_spill_most_buckets(1, plan->workers, plan->filling_memory), 1);
    /* A tenth is spare where there have to be several buckets anyway. */
    const size_t wanted =
        keys <= reorder->plan.window_memory / each
            ? 2 * keys
            : vc_max(vc_min(reorder->plan.window_memory / 10 * 9, PREFERRED_WINDOW) / each, 1);
    reorder->shift = 63 - (unsigned)__builtin_clzll(wanted);
    while ((keys - 1) >> reorder->shift >= most) {
        reorder->shift++;
    }
    const vc_spill_plan spill = {.directory = plan->directory,
                                 .record_size = 1,
                                 .buckets = ((keys - 1) >> reorder->shift) + 1,
                                 .writers = plan->workers,
                                 .memory = plan->filling_memory,
                                 .expected_count = bytes,
                                 .files = FILES};
    return vc_spill_create(ctx, &spill, &reorder->spill);
}

void vc_string_reorder_destroy(vc_string_reorder *reorder) {
    if (reorder->spill) {
        vc_free(reorder->spill->ctx, reorder->places);
        vc_spill_destroy(reorder->spill);
    }
    *reorder = (vc_string_reorder){0};
}

vicino_status vc_string_reorder_add(vc_string_reorder *reorder, size_t worker, uint64_t key,
                                    const char *bytes, size_t size) {
    const uint64_t header = size << VC_STRING_KEY_BITS | (key & KEY_MASK);
    const size_t bucket = key >> reorder->shift;
    vc_spill_room *room = vc_spill_room_of(reorder->spill, worker, bucket);
    if ((size_t)(room->end - room->next) < HEADER_SIZE + size) {
        VC_TRY(vc_spill_append(reorder->spill, worker, bucket, &header, HEADER_SIZE));
        return vc_spill_append(reorder->spill, worker, bucket, bytes, size);
    }
    memcpy(room->next, &header, HEADER_SIZE);
    memcpy(room->next + HEADER_SIZE, bytes, size);
    room->next += HEADER_SIZE + size;
    __builtin_prefetch(room->next + 127, 1);
    return VICINO_OK;
}

vicino_status vc_string_reorder_seal(vc_string_reorder *reorder) {
    return vc_spill_seal(reorder->spill);
}

static size_t bucket_keys(const vc_string_reorder *reorder) {
    return vc_min((size_t)1 << reorder->shift, reorder->plan.key_count);
}

static vicino_status allocate_window(vc_string_reorder *reorder) {
    size_t largest = 0;
    for (size_t bucket = 0; bucket < reorder->spill->buckets; bucket++) {
        largest = vc_max(largest, vc_spill_count(reorder->spill, bucket));
    }
    reorder->capacity =
        vc_min(largest + bucket_keys(reorder) * sizeof(uint32_t), reorder->plan.window_memory);
    return vc_allocate(reorder->spill->ctx, &reorder->places, reorder->capacity, 1,
                       "fetching the cells of the data");
}

/* Reads the bucket, and closes up the window's strings as they arrive. */
static vicino_status load(vc_string_reorder *reorder, size_t bucket, bool *fits) {
    const size_t keys = reorder->end - reorder->first;
    const uint64_t total = vc_spill_count(reorder->spill, bucket);
    char *memory = (char *)reorder->places;
    size_t kept = keys * sizeof(uint32_t);
    size_t filled = kept;
    memset(memory, 0, kept);
    uint64_t read = 0;
    while (read < total && filled < reorder->capacity) {
        const size_t count = vc_min(vc_min(total - read, READ_SIZE), reorder->capacity - filled);
        VC_TRY(vc_spill_read(reorder->spill, bucket, read, count, memory + filled));
        VC_TRY(vc_check(reorder->spill->ctx));
        read += count;
        filled += count;
        size_t at = kept;
        for (uint64_t header = 0; filled - at >= HEADER_SIZE;) {
            memcpy(&header, memory + at, HEADER_SIZE);
            const size_t size = HEADER_SIZE + (header >> VC_STRING_KEY_BITS);
            const uint64_t number = (header - reorder->first) & KEY_MASK;
            if (size > filled - at) {
                break;
            }
            if (number < keys) {
                if (kept != at) {
                    memmove(memory + kept, memory + at, size);
                }
                reorder->places[number] = (uint32_t)(kept + HEADER_SIZE);
                kept += size;
            }
            at += size;
        }
        memmove(memory + kept, memory + at, filled - at);
        filled -= at - kept;
    }
    *fits = read == total;
    return VICINO_OK;
}

vicino_status vc_string_reorder_next(vc_string_reorder *reorder) {
    VC_TRY(reorder->places ? VICINO_OK : allocate_window(reorder));
    reorder->first = reorder->end;
    const size_t bucket = reorder->first >> reorder->shift;
    const uint64_t bucket_end = vc_min((bucket + 1) << reorder->shift, reorder->plan.key_count);
    const size_t whole =
        vc_spill_count(reorder->spill, bucket) + bucket_keys(reorder) * sizeof(uint32_t);
    const size_t parts =
        whole <= reorder->capacity ? 1 : vc_div_up(whole, reorder->capacity / 4 * 3);
    size_t keys = vc_div_up(bucket_keys(reorder), parts);
    for (bool fits = false; !fits; keys = vc_div_up(keys, 2)) {
        reorder->end = vc_min(reorder->first + keys, bucket_end);
        VC_TRY(load(reorder, bucket, &fits));
    }
    if (reorder->end == bucket_end) {
        vc_spill_discard(reorder->spill, bucket);
        vc_spill_prefetch(reorder->spill, bucket + 1);
    }
    return VICINO_OK;
}
