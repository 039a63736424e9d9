#include "base/hidden.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

/* The name holds a hash, since the final one may already be as long as a name can be. */
bool vc_hidden_path(char hidden[PATH_MAX], const char *path, const char *suffix) {
    size_t end = strlen(path);
    while (end > 1 && path[end - 1] == '/') {
        end--;
    }
    const char *slash = memrchr(path, '/', end);
    const size_t start = slash ? (size_t)(slash - path) + 1 : 0;
    return snprintf(hidden, PATH_MAX, "%.*s.vicino-%016zx%s", (int)start, path,
                    XXH3_64bits(path + start, end - start), suffix) < PATH_MAX;
}

bool vc_is_still_at(int fd, const char *path) {
    struct stat held;
    struct stat named;
    return fstat(fd, &held) == 0 && stat(path, &named) == 0 && held.st_dev == named.st_dev &&
           held.st_ino == named.st_ino;
}

int vc_lock_abandoned(const char *hidden, int flags) {
    const int fd = open(hidden, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC | flags);
    if (fd >= 0 && flock(fd, LOCK_EX | LOCK_NB) == 0 && vc_is_still_at(fd, hidden)) {
        return fd;
    }
    vc_unlock(fd);
    return -1;
}

void vc_unlock(int lock) {
    if (lock >= 0) {
        flock(lock, LOCK_UN); /* closing is not enough if a forked child shares it */
        close(lock);
    }
}
