#include <string.h>

#include "generators.h"

/* Inside single quotes, and then inside a specification of _arguments or _describe. */
static cli_escapes SPECIFICATION = {
    ['\''] = "'\\''", ['\\'] = "\\\\", ['['] = "\\[", [']'] = "\\]", [':'] = "\\:"};

static const char DISPATCH[] = ")\n"
                               "if ((CURRENT == 2)) && [[ $PREFIX == -* ]]; then\n"
                               "    compadd -- --help --version\n"
                               "    return\n"
                               "elif ((CURRENT == 2)) || [[ $words[2] == help ]]; then\n"
                               "    _describe command subcommands\n"
                               "    return\n"
                               "fi\n"
                               "shift words\n"
                               "((CURRENT--))\n"
                               "case $words[1] in\n";

/* ":NAME:ACTION". With no words, the action is `otherwise`. */
static void write_value(FILE *out, const char *name, const char *words, const char *otherwise) {
    fputc(':', out);
    cli_write_escaped(out, name, SPECIFICATION);
    if (words) {
        fputs(":(", out);
        cli_write_words(out, words);
        fputc(')', out);
    } else {
        fprintf(out, ":%s", otherwise);
    }
}

static void write_option(FILE *out, const cli_option *option, const char *name) {
    /* The value may also be joined on, as in --name=value and -k5. */
    const char *joining = name[1] == '-' ? "=" : "+";
    fprintf(out, " \\\n        '%s%s[", name, option->value_name ? joining : "");
    cli_write_brief(out, option->help, SPECIFICATION);
    fputc(']', out);
    if (option->value_name) {
        const char *action = cli_takes_directory(option) ? "_files -/" : " ";
        write_value(out, option->value_name, cli_value_words(option),
                    cli_takes_file(option) ? "_files" : action);
    }
    fputc('\'', out);
}

static void write_command(FILE *out, const cli_command *command) {
    fprintf(out, "%s)\n    _arguments -S", command->name);
    for (const cli_option *option = NULL; (option = cli_next_option(option, command->groups));) {
        write_option(out, option, option->name);
        if (option->alias) {
            write_option(out, option, option->alias);
        }
    }
    for (size_t i = 0; i < CLI_MAX_OPERANDS && command->operands[i]; i++) {
        fprintf(out, " \\\n        '%s", strstr(command->operands[i], "...") ? "*" : "");
        write_value(out, command->operands[i], command->operand_words, "_files");
        fputc('\'', out);
    }
    fputs("\n    ;;\n", out);
}

void cli_write_zsh_completion(FILE *out) {
    fputs("#compdef vicino\n"
          "# zsh completion for vicino, made from its table of options.\n"
          "local -a subcommands=(\n"
          "    'help:Print the help of a command'\n",
          out);
    for (const cli_command *const *command = CLI_COMMANDS; *command; command++) {
        fprintf(out, "    '%s:", (*command)->name);
        cli_write_brief(out, (*command)->summary, SPECIFICATION);
        fputs("'\n", out);
    }
    fputs(DISPATCH, out);
    for (const cli_command *const *command = CLI_COMMANDS; *command; command++) {
        write_command(out, *command);
    }
    fputs("esac\n", out);
}
