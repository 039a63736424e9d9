/* getopt_long() is not used because it accepts abbreviations, each of which would turn into a
 * promise that the next new option breaks. */
#include "parse.h"

#include <stdio.h>
#include <string.h>

#include "console.h"
#include "suggest.h"

enum { NAME_SIZE = 64, MAX_REQUIRED = 8 };

typedef struct parser {
    const cli_command *command;
    const char **next;
    cli_settings *settings;
    const cli_option *missing[MAX_REQUIRED]; /* required, and not yet seen */
} parser;

static const cli_option *find_option(const char *name, cli_group groups) {
    for (const cli_option *option = NULL; (option = cli_next_option(option, groups));) {
        if (strcmp(name, option->name) == 0 ||
            (option->alias && strcmp(name, option->alias) == 0)) {
            return option;
        }
    }
    return NULL;
}

static void report_unknown_option(const cli_command *command, const char *name,
                                  const char *argument) {
    const bool is_known = find_option(name, ~0U) != NULL;
    cli_suggestion suggestion = {.typed = argument[1] == '-' ? name : argument};
    for (const cli_option *option = NULL; (option = cli_next_option(option, command->groups));) {
        cli_suggest(&suggestion, option->name);
        if (option->alias) {
            cli_suggest(&suggestion, option->alias);
        }
    }
    if (suggestion.best) {
        cli_usage_error(command->name, "%s has no option '%s'; did you mean '%s'?", command->name,
                        suggestion.typed, suggestion.best);
    } else if (is_known) {
        cli_usage_error(command->name, "%s does not apply to %s", name, command->name);
    } else {
        cli_usage_error(command->name, "%s has no option '%s'", command->name, suggestion.typed);
    }
}

/* Copies the name out of "--name=value" or "-nvalue", and returns the value, or NULL. */
static const char *split_option(const char *argument, char name[NAME_SIZE]) {
    const size_t length = argument[1] == '-' ? strcspn(argument, "=") : 2;
    snprintf(name, NAME_SIZE, "%.*s", (int)length, argument);
    const char *rest = argument + length;
    return *rest == '\0' ? NULL : rest + (*rest == '=');
}

/* A forgotten value must not swallow the next option, least of all as the name of an output. */
static const char *take_value(parser *line) {
    const char *value = *line->next;
    if (!value || strncmp(value, "--", 2) == 0 || find_option(value, line->command->groups)) {
        return NULL;
    }
    line->next++;
    return value;
}

/* "-output" is a mistyped "--output", and never "-o utput". */
static bool lacks_a_dash(const char *argument) {
    char doubled[NAME_SIZE];
    snprintf(doubled, sizeof doubled, "-%.*s", (int)strcspn(argument, "="), argument);
    return find_option(doubled, ~0U) != NULL;
}

static bool parse_option(parser *line, const char *argument) {
    const cli_command *command = line->command;
    char name[NAME_SIZE];
    const char *value = split_option(argument, name);
    const cli_option *option = find_option(name, command->groups);
    if (!option || lacks_a_dash(argument)) {
        report_unknown_option(command, name, argument);
        return false;
    }
    if (option->value_name && !value && !(value = take_value(line))) {
        cli_usage_error(command->name, "%s needs a value: %s %s", name, name, option->value_name);
        return false;
    }
    if ((value && !option->value_name) ||
        !option->type->parse(option->type, value, (char *)line->settings + option->offset)) {
        cli_usage_error(command->name, "%s takes %s, not '%s'", name, option->type->expected,
                        value);
        return false;
    }
    for (size_t i = 0; i < MAX_REQUIRED; i++) {
        if (line->missing[i] == option) {
            line->missing[i] = NULL;
        }
    }
    return true;
}

static bool check_operands(const cli_command *command, const cli_settings *settings) {
    size_t most = 0;
    for (; most < CLI_MAX_OPERANDS && command->operands[most]; most++) {
        const char *operand = command->operands[most];
        if (most >= settings->operand_count && operand[0] != '[') {
            cli_usage_error(command->name, "%s needs %.*s", command->name,
                            (int)strcspn(operand, "."), operand);
            return false;
        }
        if (strstr(operand, "...")) {
            return true;
        }
    }
    if (settings->operand_count > most) {
        cli_usage_error(command->name, "'%s' is one argument too many for %s",
                        settings->operands[most], command->name);
        return false;
    }
    return true;
}

static void list_required(parser *line) {
    size_t count = 0;
    for (const cli_option *option = NULL;
         count < MAX_REQUIRED && (option = cli_next_option(option, line->command->groups));) {
        if (option->required) {
            line->missing[count++] = option;
        }
    }
}

static bool check_required(const parser *line) {
    for (size_t i = 0; i < MAX_REQUIRED; i++) {
        const cli_option *option = line->missing[i];
        if (option) {
            cli_usage_error(line->command->name, "%s needs %s %s", line->command->name,
                            option->alias ? option->alias : option->name, option->value_name);
            return false;
        }
    }
    return true;
}

bool cli_parse(const cli_command *command, const char **arguments, cli_settings *settings) {
    *settings = (cli_settings){
        .operands = arguments,
        .context = {VICINO_SIZED(vicino_context_options)},
        .input = {VICINO_SIZED(vicino_input_options)},
        .output = {VICINO_SIZED(vicino_output_options)},
        .index = {VICINO_SIZED(vicino_index_options)},
        .generate = {VICINO_SIZED(vicino_generate_options)},
    };
    parser line = {.command = command, .next = arguments, .settings = settings};
    list_required(&line);
    bool options_ended = false;
    while (*line.next && !settings->help) {
        const char *argument = *line.next++;
        if (options_ended || argument[0] != '-' || argument[1] == '\0') {
            arguments[settings->operand_count++] = argument;
        } else if (strcmp(argument, "--") == 0) {
            options_ended = true;
        } else if (!parse_option(&line, argument)) {
            return false;
        }
    }
    return settings->help || (check_operands(command, settings) && check_required(&line));
}

void cli_report_unknown_command(const char *word) {
    cli_suggestion suggestion = {.typed = word};
    for (const cli_command *const *command = CLI_COMMANDS; *command; command++) {
        cli_suggest(&suggestion, (*command)->name);
    }
    cli_suggest(&suggestion, "--help");
    cli_suggest(&suggestion, "--version");
    if (suggestion.best) {
        cli_usage_error(NULL, "unknown command '%s'; did you mean '%s'?", word, suggestion.best);
    } else if (word[0] == '-') {
        cli_usage_error(NULL, "the command comes first, and options such as '%s' after it", word);
    } else {
        cli_usage_error(NULL, "unknown command '%s'", word);
    }
}

static bool quotes(const char *message, const char *value) {
    char quoted[NAME_SIZE];
    snprintf(quoted, sizeof quoted, "'%s'", value);
    return strstr(message, quoted) != NULL;
}

/* The library takes more values than the table lists, such as minkowski:3, so only one that its
 * message quotes is known to be wrong. */
static bool corrects(const char *message, const char *value, const char *words,
                     char best[CLI_WORD_SIZE]) {
    return value && quotes(message, value) && cli_suggest_among(value, words, best);
}

void cli_report_refusal(const cli_command *command, const cli_settings *settings,
                        const char *message) {
    char best[CLI_WORD_SIZE];
    bool found = command->operand_words &&
                 corrects(message, settings->operands[0], command->operand_words, best);
    for (const cli_option *option = NULL;
         !found && (option = cli_next_option(option, command->groups));) {
        const void *member = (const char *)settings + option->offset;
        found = option->words && option->type == &CLI_TEXT &&
                corrects(message, *(const char *const *)member, option->words, best);
    }
    if (found) {
        cli_usage_error(command->name, "%s; did you mean '%s'?", message, best);
    } else {
        cli_usage_error(command->name, "%s", message);
    }
}
