#include "generators.h"

static cli_escapes QUOTED = {['\''] = "\\'", ['\\'] = "\\\\"};

/* Only the second word names the command: a file may well be called "build". */
static const char HEAD[] =
    "# fish completion for vicino, made from its table of options.\n"
    "function __vicino_command_is\n"
    "    set -l words (commandline -opc)\n"
    "    contains -- \"$words[2]\" $argv\n"
    "end\n"
    "complete -c vicino -n '__vicino_command_is \"\"' -f -a help -d 'Print the help of a command'\n"
    "complete -c vicino -n '__vicino_command_is \"\"' -l help -d 'List the commands'\n"
    "complete -c vicino -n '__vicino_command_is \"\"' -l version -d 'Print the version'\n";

static void begin_rule(FILE *out, const char *commands) {
    fprintf(out, "complete -c vicino -n '__vicino_command_is %s'", commands);
}

static void end_rule(FILE *out, const char *description) {
    fputs(" -d '", out);
    cli_write_brief(out, description, QUOTED);
    fputs("'\n", out);
}

static void write_words(FILE *out, const char *words) {
    fputs(" -a '", out);
    cli_write_words(out, words);
    fputc('\'', out);
}

static void write_name(FILE *out, const char *name) {
    const bool is_long = name[1] == '-';
    fprintf(out, " %s %s", is_long ? "-l" : "-s", name + 1 + is_long);
}

static void write_value(FILE *out, const cli_option *option) {
    fputs(cli_takes_file(option) ? " -r -F" : " -x", out);
    if (cli_takes_directory(option)) {
        fputs(" -a '(__fish_complete_directories)'", out);
    } else if (cli_value_words(option)) {
        write_words(out, cli_value_words(option));
    }
}

static void write_command(FILE *out, const cli_command *command) {
    fputc('\n', out);
    begin_rule(out, "\"\" help");
    fprintf(out, " -f -a %s", command->name);
    end_rule(out, command->summary);
    if (command->operand_words) {
        begin_rule(out, command->name);
        fputs(" -f", out);
        write_words(out, command->operand_words);
        fputc('\n', out);
    }
    for (const cli_option *option = NULL; (option = cli_next_option(option, command->groups));) {
        begin_rule(out, command->name);
        write_name(out, option->name);
        if (option->alias) {
            write_name(out, option->alias);
        }
        if (option->value_name) {
            write_value(out, option);
        }
        end_rule(out, option->help);
    }
}

void cli_write_fish_completion(FILE *out) {
    fputs(HEAD, out);
    for (const cli_command *const *command = CLI_COMMANDS; *command; command++) {
        write_command(out, *command);
    }
}
