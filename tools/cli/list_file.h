/* Reads a file of ids or of names, one a line, for a delete. */
#ifndef CLI_LIST_FILE_H
#define CLI_LIST_FILE_H

#include <stdio.h>

#include "job.h"

typedef struct cli_list_file {
    cli_job *job;
    const char *name;
    FILE *stream;
    uint64_t line_number;
    char *line;
    size_t length;
    vicino_status status; /* why reading stopped, if it failed */
} cli_list_file;

/* "-" is standard input. */
vicino_status cli_list_file_open(cli_list_file *list, cli_job *job, const char *path);
void cli_list_file_close(cli_list_file *list);

/* A vicino_read_ids_fn and a vicino_read_name_fn, whose user is the list. */
int cli_read_ids(void *user, int64_t *ids, size_t capacity, size_t *count);
int cli_read_name(void *user, const char **name);

#endif
