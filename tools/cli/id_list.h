/* Reads a file of ids, one a line, for vicino_delete_from_callback(). */
#ifndef CLI_ID_LIST_H
#define CLI_ID_LIST_H

#include <stdio.h>

#include "job.h"

typedef struct cli_id_list {
    cli_job *job;
    const char *name;
    FILE *stream;
    uint64_t line;
    vicino_status status; /* why reading stopped, if it failed */
} cli_id_list;

/* "-" is standard input. */
vicino_status cli_id_list_open(cli_id_list *list, cli_job *job, const char *path);
void cli_id_list_close(cli_id_list *list);

/* A vicino_read_ids_fn whose user is the list. */
int cli_id_list_read(void *user, int64_t *ids, size_t capacity, size_t *count);

#endif
