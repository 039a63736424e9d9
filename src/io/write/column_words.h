/* Tells the converter what the cells of CSV are, so that it can write them as Parquet or Arrow. The
 * text has a header line, which means nothing, and an empty cell is null. The words describe the
 * cells of a line in order, each in one of two ways:
 *
 *     cell NAME TYPE
 *         One column. TYPE is int8 to uint64, float32, float64 or text. Or it is "guess." or
 *         "guess,", for a column of delimited text with that decimal mark: it becomes numbers only
 *         if every cell allows that without loss.
 *     rows ORDER DATASET FILES (FORMAT PATH)... FIELDS (FIELD NAME)...
 *         The number of a row, from 0, in those files one after another. It stands for the fields
 *         that are listed, with their own types. ORDER is "ascending" or "any", DATASET is empty
 *         unless one was chosen, and FILES and FIELDS count the pairs that follow them.
 */
#ifndef VC_IO_WRITE_COLUMN_WORDS_H
#define VC_IO_WRITE_COLUMN_WORDS_H

#include "io/read/table.h"

/* Zeroed, there are none. The owner frees `text`. */
typedef struct vc_words {
    char *text;
    size_t size;
} vc_words;

vicino_status vc_words_add(vicino_context *ctx, vc_words *words, const char *word);
vicino_status vc_words_add_count(vicino_context *ctx, vc_words *words, uint64_t count);

/* `guess` is 0, or else the decimal mark of a column whose type is to be guessed. */
vicino_status vc_words_add_cell(vicino_context *ctx, vc_words *words, const char *name,
                                vc_type type, char guess);

#endif
