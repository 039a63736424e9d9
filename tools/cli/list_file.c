#include "list_file.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* No name in an index is as long. */
enum { LINE_SIZE = 256 << 10, SHOWN_SIZE = 40 };
static const char BYTE_ORDER_MARK[] = "\xEF\xBB\xBF";

vicino_status cli_list_file_open(cli_list_file *list, cli_job *job, const char *path) {
    const bool is_input = strcmp(path, "-") == 0;
    *list = (cli_list_file){.job = job,
                            .name = is_input ? "standard input" : path,
                            .stream = is_input ? stdin : fopen(path, "re")};
    if (!list->stream) {
        return cli_fail(job, VICINO_ERROR_IO, "cannot open %s: %s", path, strerror(errno));
    }
    list->line = malloc(LINE_SIZE);
    if (!list->line) {
        cli_list_file_close(list);
        return cli_fail(job, VICINO_ERROR_MEMORY, "out of memory");
    }
    return VICINO_OK;
}

void cli_list_file_close(cli_list_file *list) {
    if (list->stream != stdin) {
        fclose(list->stream);
    }
    free(list->line);
}

/* Shows the start of the line, with '?' for each byte that is not printable ASCII. */
static void refuse_line(cli_list_file *list, const char *fault) {
    char shown[SHOWN_SIZE] = "";
    for (size_t i = 0; i < list->length && i < SHOWN_SIZE - 1; i++) {
        shown[i] = (char)(list->line[i] >= ' ' && list->line[i] <= '~' ? list->line[i] : '?');
    }
    list->status = cli_fail(list->job, VICINO_ERROR_INPUT,
                            "%s, line %" PRIu64 ": '%s' %s; nothing was deleted", list->name,
                            list->line_number, shown, fault);
}

/* NULL at the end, and after a failure. A line ends with LF, CR LF or CR. */
static char *read_line(cli_list_file *list) {
    int byte = 0;
    for (list->length = 0; list->length < LINE_SIZE - 1;) {
        byte = getc_unlocked(list->stream);
        if (byte == EOF || byte == '\n' || byte == '\r' || byte == '\0') {
            break;
        }
        list->line[list->length++] = (char)byte;
    }
    list->line[list->length] = '\0';
    list->line_number++;
    if (byte == '\r') {
        const int next = getc_unlocked(list->stream);
        ungetc(next == '\n' ? EOF : next, list->stream);
    } else if (byte != '\n' && byte != EOF) {
        refuse_line(list, "does not begin a line of UTF-8 text");
    }
    if (ferror(list->stream)) {
        list->status =
            cli_fail(list->job, VICINO_ERROR_IO, "cannot read %s: %s", list->name, strerror(errno));
    }
    if (list->status != VICINO_OK || (byte == EOF && list->length == 0)) {
        return NULL;
    }
    const size_t mark = strlen(BYTE_ORDER_MARK);
    return list->line +
           (list->line_number == 1 && strncmp(list->line, BYTE_ORDER_MARK, mark) == 0 ? mark : 0);
}

static const char *trimmed(char *text) {
    size_t length = strlen(text);
    while (length > 0 && (text[length - 1] == ' ' || text[length - 1] == '\t')) {
        text[--length] = '\0';
    }
    return text + strspn(text, " \t");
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
    const char *exponent = end + (decimals ? 1 + decimals : 0);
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

static bool is_header(const cli_list_file *list, const char *text) {
    return list->line_number == 1 &&
           (strcasecmp(text, "id") == 0 || strcasecmp(text, "\"id\"") == 0);
}

int cli_read_ids(void *user, int64_t *ids, size_t capacity, size_t *count) {
    cli_list_file *list = user;
    *count = 0;
    for (char *line; *count < capacity && (line = read_line(list));) {
        const char *text = trimmed(line);
        if (*text && *text != '#' && !is_header(list, text) && !parse_id(text, &ids[(*count)++])) {
            refuse_line(list, "is not an id: give one row number a line, with all its digits, or "
                              "use --names");
            break;
        }
    }
    return list->status != VICINO_OK;
}

int cli_read_name(void *user, const char **name) {
    cli_list_file *list = user;
    *name = read_line(list);
    return list->status != VICINO_OK;
}
