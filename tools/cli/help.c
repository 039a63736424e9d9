#include "help.h"

#include <string.h>

enum { PAGE_WIDTH = 80, HELP_COLUMN = 28, NAME_WIDTH = 16 };

/* Prints a paragraph whose lines start at `indent`. The cursor is at `column`. */
static void print_wrapped(const char *text, int column, int indent) {
    while (*text) {
        const int length = (int)strcspn(text, " ");
        if (column > indent && column + 1 + length > PAGE_WIDTH) {
            putchar('\n');
            column = 0;
        }
        const int gap = column <= indent ? indent - column : 1;
        column += printf("%*s%.*s", gap, "", length, text);
        text += length + (text[length] == ' ');
    }
    putchar('\n');
}

static void print_usage(const cli_command *command) {
    printf("Usage: vicino %s", command->name);
    for (size_t i = 0; i < CLI_MAX_OPERANDS && command->operands[i]; i++) {
        printf(" %s", command->operands[i]);
    }
    for (const cli_option *option = NULL; (option = cli_next_option(option, command->groups));) {
        if (option->required) {
            printf(" %s %s", option->alias ? option->alias : option->name, option->value_name);
        }
    }
    printf(" [OPTIONS]\n\n");
}

static void print_option(const cli_option *option) {
    int column = option->alias
                     ? printf("  %s, %s", option->alias, option->name)
                     : printf("  %s%s", option->name[1] == '-' ? "    " : "", option->name);
    if (option->value_name) {
        column += printf(" %s", option->value_name);
    }
    if (column + 2 > HELP_COLUMN) {
        putchar('\n');
        column = 0;
    }
    print_wrapped(option->help, column, HELP_COLUMN);
}

void cli_print_help(const cli_command *command) {
    print_usage(command);
    print_wrapped(command->description, 0, 0);
    const char *title = "";
    for (const cli_option *option = NULL; (option = cli_next_option(option, command->groups));) {
        if (strcmp(title, cli_group_title(option->group)) != 0) {
            title = cli_group_title(option->group);
            printf("\n%s:\n", title);
        }
        print_option(option);
    }
    printf("\nExamples:");
    for (size_t i = 0; i < CLI_MAX_EXAMPLES && command->examples[i].line; i++) {
        printf("\n  # %s\n  %s\n", command->examples[i].purpose, command->examples[i].line);
    }
}

/* It fills a screen of 32 lines, so the examples are left to each command's help. */
void cli_print_overview(FILE *stream) {
    fprintf(stream, "Exact nearest neighbours of every point, in files larger than memory.\n"
                    "Usage: vicino COMMAND [ARGUMENTS] [OPTIONS], or vicino --version\n\n");
    for (const cli_command *const *command = CLI_COMMANDS; *command; command++) {
        if ((*command)->heading) {
            fprintf(stream, "%s:\n", (*command)->heading);
        }
        fprintf(stream, "  %-*s  %s\n", NAME_WIDTH, (*command)->name, (*command)->summary);
    }
    fprintf(stream, "\nRun 'vicino COMMAND --help' for a command's options and examples.\n");
}
