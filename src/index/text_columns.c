#include "index/text_columns.h"

#include <stdlib.h>
#include <string.h>

#include "index/index.h"
#include "io/cells/flow.h"
#include "storage/directory.h"

vicino_status vc_text_columns_plan(vicino_index *index, vicino_source *points,
                                   const char *directory) {
    if (points->text_column_count == 0) {
        return VICINO_OK;
    }
    vc_blob *names = &index->catalog.text_names;
    names->size = !points->has_id_column;
    for (size_t i = 0; i < points->text_column_count; i++) {
        names->size += strlen(points->text_column_names[i]) + 1;
    }
    names->bytes = calloc(1, names->size);
    if (!names->bytes) {
        return vc_fail(points->ctx, VICINO_ERROR_MEMORY, "out of memory");
    }
    char *end = (char *)names->bytes + !points->has_id_column;
    for (size_t i = 0; i < points->text_column_count; i++) {
        end = stpcpy(end, points->text_column_names[i]) + 1;
    }
    return vc_cells_record(points, points->text_column_count, directory);
}

void vc_text_columns_adopt(vicino_index *index, vicino_source *points) {
    if (points->text_column_count > 0) {
        index->text.store = vc_cells_take(points);
    }
}

static vicino_status list_names(vicino_context *ctx, vicino_index *index) {
    vc_text_columns *text = &index->text;
    const char *first = index->catalog.text_names.bytes;
    const char *end = first + index->catalog.text_names.size;
    if (end - first < 2 || end[-1] != '\0') {
        return vc_catalog_damaged(ctx, index->path, "a text column has no name");
    }
    text->has_id = *first != '\0';
    first += !text->has_id;
    for (const char *name = first; name < end; name += strlen(name) + 1) {
        const char **names = realloc((void *)text->names, (text->count + 1) * sizeof *names);
        if (!names) {
            return vc_fail(ctx, VICINO_ERROR_MEMORY, "out of memory");
        }
        text->names = names;
        names[text->count++] = name;
    }
    return VICINO_OK;
}

vicino_status vc_text_columns_open(vicino_context *ctx, vicino_index *index, vc_access access) {
    const vc_catalog *catalog = &index->catalog;
    if (catalog->text_names.size == 0) {
        return VICINO_OK;
    }
    VC_TRY(list_names(ctx, index));
    if (catalog->text_files.size > sizeof index->text.records) {
        return vc_catalog_damaged(ctx, index->path, "it lists too many text files");
    }
    const vc_file_record *records = catalog->text_files.bytes;
    index->text.store.salvages = access == VC_SALVAGE;
    for (size_t i = 0; i < catalog->text_files.size / sizeof *records; i++) {
        vc_page_file *file = NULL;
        index->text.records[i] = records[i];
        VC_TRY(vc_directory_open_file(ctx, index->path, &records[i], access, &file));
        VC_TRY(vc_cell_store_add(ctx, &index->text.store, index->text.count, file));
    }
    return index->text.store.end_id == catalog->state.next_id
               ? VICINO_OK
               : vc_catalog_damaged(ctx, index->path, "its text files do not cover its ids");
}

void vc_text_columns_close(vc_text_columns *text) {
    vc_cell_store_close(&text->store);
    free((void *)text->names);
    *text = (vc_text_columns){0};
}

uint64_t vc_text_columns_bytes(const vc_text_columns *text) {
    uint64_t bytes = 0;
    for (size_t i = 0; i < text->store.file_count; i++) {
        bytes += vc_page_file_identify(text->store.files[i]).bytes;
    }
    return bytes;
}

void vc_text_columns_offer(const vc_text_columns *text, vicino_source *source) {
    source->text_column_count = (uint32_t)text->count;
    source->text_column_names = text->names;
    source->has_id_column = text->has_id;
    source->cells = text->count ? &text->store : NULL;
}
