#include "base/hidden.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>
#include <xxhash.h>

#include "base/file.h"

/* The name holds a hash, since the final one may already be as long as a name can be. */
bool vc_hidden_path(char hidden[PATH_MAX], const char *path, const char *suffix) {
    const size_t end = vc_path_length(path);
    const char *slash = memrchr(path, '/', end);
    const size_t start = slash ? (size_t)(slash - path) + 1 : 0;
    return snprintf(hidden, PATH_MAX, "%.*s.vicino-%016zx%s", (int)start, path,
                    XXH3_64bits(path + start, end - start), suffix) < PATH_MAX;
}

/* The time and the process stand in where the system has no random bytes to give. */
vc_unique_name vc_unique(const char *prefix) {
    uint64_t bits = 0;
    if (getrandom(&bits, sizeof bits, GRND_NONBLOCK) != sizeof bits) {
        struct timespec now;
        clock_gettime(CLOCK_REALTIME, &now);
        bits = XXH3_64bits_withSeed(&now, sizeof now, (uintptr_t)&now ^ (uint64_t)getpid() << 40);
    }
    vc_unique_name name;
    (void)snprintf(name.text, sizeof name.text, "%s%016zx", prefix, bits);
    return name;
}

bool vc_is_unique(const char *name, const char *prefix) {
    const size_t length = strlen(prefix);
    return strncmp(name, prefix, length) == 0 && strspn(name + length, "0123456789abcdef") == 16 &&
           name[length + 16] == '\0';
}

bool vc_is_still_at(int fd, const char *path) {
    struct stat held;
    struct stat named;
    return fstat(fd, &held) == 0 && stat(path, &named) == 0 && vc_same_inode(&held, &named);
}

int vc_error_in_naming(int result, int fd, const char *path) {
    const int error = result == 0 ? 0 : errno;
    return (error == EEXIST || error == ENOENT) && vc_is_still_at(fd, path) ? 0 : error;
}

bool vc_try_lock(int fd) {
    return flock(fd, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK;
}

int vc_lock_abandoned(const char *hidden, int flags) {
    const int fd = open(hidden, O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC | flags);
    if (fd >= 0 && vc_try_lock(fd) && vc_is_still_at(fd, hidden)) {
        return fd;
    }
    const int error = fd < 0 ? errno : EWOULDBLOCK;
    vc_unlock(fd);
    errno = error;
    return -1;
}

void vc_unlock(int lock) {
    if (lock >= 0) {
        flock(lock, LOCK_UN); /* closing is not enough if a forked child shares it */
        close(lock);
    }
}
