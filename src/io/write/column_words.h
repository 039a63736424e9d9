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

#endif
