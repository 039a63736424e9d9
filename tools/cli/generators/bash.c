/* The script needs nothing from the bash-completion package. Paths are left to readline, which
 * quotes them. */
#include "generators.h"

static const char HEAD[] = "# bash completion for vicino, made from its table of options.\n"
                           "_vicino() {\n"
                           "    local current=$2 previous=$3 options='' words='' paths=''\n"
                           "    # bash splits --name=value into three words.\n"
                           "    if [[ $previous == = ]]; then\n"
                           "        previous=${COMP_WORDS[COMP_CWORD - 2]}\n"
                           "    fi\n"
                           "    local command=${COMP_WORDS[1]}\n"
                           "    if ((COMP_CWORD == 1)); then\n"
                           "        command=''\n"
                           "    fi\n"
                           "    case $command in\n";

static const char TAIL[] = "    esac\n"
                           "    if [[ $current == -* && -n $options ]]; then\n"
                           "        words=$options\n"
                           "    elif [[ -n $paths ]]; then\n"
                           "        compopt -o \"$paths\"\n"
                           "    fi\n"
                           "    mapfile -t COMPREPLY < <(compgen -W \"$words\" -- \"$current\")\n"
                           "}\n"
                           "complete -F _vicino vicino\n";

static void write_offer(FILE *out, const char *words, bool files, bool directories) {
    if (words) {
        fputs(" words='", out);
        cli_write_words(out, words);
        fputc('\'', out);
    } else if (files || directories) {
        fprintf(out, " paths=%s", files ? "default" : "dirnames");
    }
}

static void write_names(FILE *out, const cli_option *option, const char *separator) {
    if (option->alias) {
        fprintf(out, "%s%s", option->alias, separator);
    }
    fputs(option->name, out);
}

static void write_command(FILE *out, const cli_command *command) {
    fprintf(out, "    %s)\n        case $previous in\n", command->name);
    for (const cli_option *option = NULL; (option = cli_next_option(option, command->groups));) {
        if (option->value_name) {
            fputs("        ", out);
            write_names(out, option, " | ");
            fputc(')', out);
            write_offer(out, cli_value_words(option), cli_takes_file(option),
                        cli_takes_directory(option));
            fputs(" ;;\n", out);
        }
    }
    fputs("        *)", out);
    write_offer(out, command->operand_words, true, false);
    fputs(" options='", out);
    for (const cli_option *option = NULL; (option = cli_next_option(option, command->groups));) {
        write_names(out, option, " ");
        fputc(' ', out);
    }
    fputs("' ;;\n        esac\n        ;;\n", out);
}

void cli_write_bash_completion(FILE *out) {
    fputs(HEAD, out);
    fputs("    '' | help) words='help", out);
    for (const cli_command *const *command = CLI_COMMANDS; *command; command++) {
        fprintf(out, " %s", (*command)->name);
    }
    fputs("' options='--help --version' ;;\n", out);
    for (const cli_command *const *command = CLI_COMMANDS; *command; command++) {
        write_command(out, *command);
    }
    fputs(TAIL, out);
}
