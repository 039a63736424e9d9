/* Run by the build, and not installed. Writes each document into the current directory. */
#include <stdlib.h>

#include "generators.h"

static bool write_file(const char *name, void (*write)(FILE *out)) {
    FILE *out = fopen(name, "w");
    if (out) {
        write(out);
        const bool failed = ferror(out);
        if (fclose(out) == 0 && !failed) {
            return true;
        }
    }
    perror(name);
    return false;
}

int main(void) {
    const bool written = write_file("vicino.1", cli_write_man_page) &&
                         write_file("vicino.bash", cli_write_bash_completion) &&
                         write_file("_vicino", cli_write_zsh_completion) &&
                         write_file("vicino.fish", cli_write_fish_completion);
    return written ? EXIT_SUCCESS : EXIT_FAILURE;
}
