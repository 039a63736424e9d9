#include "id_list.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* Far longer than any number; of a longer line only the start is kept. */
enum { LINE_SIZE = 64 };
static const char BYTE_ORDER_MARK[] = "\xEF\xBB\xBF";

vicino_status cli_id_list_open(cli_id_list *list, cli_job *job, const char *path) {
    const bool is_input = strcmp(path, "-") == 0;
    *list = (cli_id_list){.job = job,
                          .name = is_input ? "standard input" : path,
                          .stream = is_input ? stdin : fopen(path, "re")};
    return list->stream
               ? VICINO_OK
               : cli_fail(job, VICINO_ERROR_IO, "cannot open %s: %s", path, strerror(errno));
}

void cli_id_list_close(cli_id_list *list) {
    if (list->stream && list->stream != stdin) {
        fclose(list->stream);
    }
}

/* Returns false at the end. A line that is too long ends in "...", and bytes that no number holds
 * and a terminal might obey become '?', so neither can pass for an id. */
static bool read_line(cli_id_list *list, char line[LINE_SIZE]) {
    size_t length = 0;
    int byte = getc_unlocked(list->stream);
    if (byte == EOF) {
        return false;
    }
    for (; byte != EOF && byte != '\n' && byte != '\r'; byte = getc_unlocked(list->stream)) {
        if (list->line == 0 && length < 3 && byte == (unsigned char)BYTE_ORDER_MARK[length]) {
            byte = ' ';
        }
        if (length < LINE_SIZE - 1) {
            line[length++] = (char)(byte == '\t' ? ' ' : byte < ' ' || byte > '~' ? '?' : byte);
        } else if (byte != ' ') {
            memset(line + length - 3, '.', 3);
        }
    }
    if (byte == '\r' && (byte = getc_unlocked(list->stream)) != '\n' && byte != EOF) {
        ungetc(byte, list->stream);
    }
    while (length > 0 && line[length - 1] == ' ') {
        length--;
    }
    line[length] = '\0';
    list->line++;
    return true;
}

/* Also in the forms that NumPy and pandas give to whole numbers, "1.2e+01" and "12.0", if they have
 * all their digits: "1.23457e+06" has been rounded, and names some other point. */
static bool parse_id(const char *text, int64_t *id) {
    char *end = NULL;
    errno = 0;
    *id = strtoll(text, &end, 10);
    if (end == text || errno != 0) {
        return false;
    }
    if (*end == '\0') {
        return true;
    }
    const size_t decimals = *end == '.' ? strspn(end + 1, "0123456789") : 0;
    const char *exponent = end + 1 + decimals;
    if (decimals == 0 || (*exponent && strtol(exponent + 1, NULL, 10) > (long)decimals)) {
        return false;
    }
    const double value = strtod(text, &end);
    if (*end != '\0' || !(fabs(value) < 0x1p53) || value != floor(value)) {
        return false;
    }
    *id = (int64_t)value;
    return true;
}

static bool is_header(const cli_id_list *list, const char *text) {
    return list->line == 1 && (strcasecmp(text, "id") == 0 || strcasecmp(text, "\"id\"") == 0);
}

int cli_id_list_read(void *user, int64_t *ids, size_t capacity, size_t *count) {
    cli_id_list *list = user;
    char line[LINE_SIZE];
    for (*count = 0; *count < capacity && read_line(list, line);) {
        const char *text = line + strspn(line, " ");
        if (*text == '\0' || *text == '#' || is_header(list, text)) {
            continue;
        }
        if (!parse_id(text, &ids[(*count)++])) {
            list->status = cli_fail(list->job, VICINO_ERROR_INPUT,
                                    "%s, line %" PRIu64 ": '%s' is not an id, so nothing was "
                                    "deleted; give one row number a line, with all its digits",
                                    list->name, list->line, text);
            return 1;
        }
    }
    if (ferror(list->stream)) {
        list->status =
            cli_fail(list->job, VICINO_ERROR_IO, "cannot read %s: %s", list->name, strerror(errno));
    }
    return list->status != VICINO_OK;
}
