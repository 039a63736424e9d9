/* A folder of downloaded data may hold anything, so neither Python nor a module is ever looked for
 * in the working directory. */
#include "converter.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <spawn.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

/* Finds the next absolute path in a list with colons, and returns its length, or 0 at the end. */
static size_t next_absolute(const char **list) {
    while (**list && **list != '/') {
        *list += strcspn(*list, ":");
        *list += **list == ':';
    }
    return strcspn(*list, ":");
}

static bool find_python(char path[PATH_MAX]) {
    const char *chosen = getenv("VICINO_PYTHON");
    const char *name = chosen && *chosen ? chosen : "python3";
    if (strchr(name, '/')) {
        return snprintf(path, PATH_MAX, "%s", name) < PATH_MAX;
    }
    const char *list = getenv("PATH");
    list = list ? list : "/usr/local/bin:/usr/bin:/bin";
    for (size_t size; (size = next_absolute(&list)) > 0; list += size) {
        if (snprintf(path, PATH_MAX, "%.*s/%s", (int)size, list, name) < PATH_MAX &&
            access(path, X_OK) == 0) {
            return true;
        }
    }
    return false;
}

/* The environment with only the absolute entries of PYTHONPATH, in one block. */
static char **safe_environment(void) {
    static const char KEY[] = "PYTHONPATH=";
    const char *list = getenv("PYTHONPATH");
    list = list ? list : "";
    size_t count = 0;
    while (environ[count]) {
        count++;
    }
    char **copy = calloc(1, (count + 2) * sizeof *copy + sizeof KEY + strlen(list));
    if (!copy) {
        return NULL;
    }
    copy[0] = (char *)(copy + count + 2);
    char *end = stpcpy(copy[0], KEY);
    for (size_t size, kept = 0; (size = next_absolute(&list)) > 0; list += size) {
        end = mempcpy(kept++ ? stpcpy(end, ":") : end, list, size);
    }
    for (size_t i = 0, kept = 1; i < count; i++) {
        if (strncmp(environ[i], KEY, strlen(KEY)) != 0) {
            copy[kept++] = environ[i];
        }
    }
    return copy;
}

/* Its failures come through the socket, so whatever its libraries print is dropped. Ctrl-C is
 * blocked in it, since the job stops it, and would otherwise take its end for a failure. */
static int spawn(pid_t *process, char *python, int socket, char **environment) {
    char *arguments[] = {python, (char[]){"-P"}, (char[]){"-m"}, (char[]){"_vicino_converter"},
                         NULL};
    sigset_t blocked;
    sigemptyset(&blocked);
    sigaddset(&blocked, SIGINT);
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &blocked);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    const bool is_prepared =
        posix_spawn_file_actions_adddup2(&actions, socket, STDIN_FILENO) == 0 &&
        posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "/dev/null", O_WRONLY, 0) == 0 &&
        posix_spawn_file_actions_adddup2(&actions, STDOUT_FILENO, STDERR_FILENO) == 0;
    const int error =
        is_prepared ? posix_spawn(process, python, &actions, &attributes, arguments, environment)
                    : ENOMEM;
    posix_spawn_file_actions_destroy(&actions);
    posix_spawnattr_destroy(&attributes);
    return error;
}

int cli_converter_start(void *process, int socket) {
    cli_converter_stop(process);
    char python[PATH_MAX];
    if (!find_python(python)) {
        return ENOENT;
    }
    char **environment = safe_environment();
    pid_t started = 0;
    const int error = environment ? spawn(&started, python, socket, environment) : ENOMEM;
    free((void *)environment);
    *(pid_t *)process = error ? 0 : started;
    return error;
}

/* It has nothing to save, and may be deep in a library. */
void cli_converter_stop(pid_t *process) {
    if (*process && waitpid(*process, NULL, WNOHANG) == 0) {
        kill(*process, SIGKILL);
        while (waitpid(*process, NULL, 0) < 0 && errno == EINTR) {
        }
    }
    *process = 0;
}
