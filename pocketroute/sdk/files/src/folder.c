/* A map's files in a folder of the file system, through POSIX. */
#define _XOPEN_SOURCE 700
#define _FILE_OFFSET_BITS 64
#include "folder.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

enum { LONGEST_PATH = 4096 };

static int join(char *path, const char *folder, const char *name) {
    return snprintf(path, LONGEST_PATH, "%s/%s", folder, name) < LONGEST_PATH ? 0 : ENAMETOOLONG;
}

static int open_file(void *folder, const char *name, void **file, uint64_t *length) {
    char path[LONGEST_PATH];
    struct stat facts;
    if (join(path, folder, name)) return ENAMETOOLONG;
    int descriptor = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK); /* a pipe must not block */
    if (descriptor < 0) return errno == ENOTDIR ? ENOENT : errno;
    int error = fstat(descriptor, &facts) ? errno : S_ISREG(facts.st_mode) ? 0 : ENOENT;
    if (error) {
        close(descriptor);
        return error;
    }
    *file = (void *)(intptr_t)descriptor;
    *length = (uint64_t)facts.st_size;
    return 0;
}

static int read_file(void *folder, void *file, uint64_t offset, void *buffer, size_t length) {
    (void)folder;
    for (size_t done = 0; done < length;) {
        char *rest = (char *)buffer + done;
        ssize_t count = pread((int)(intptr_t)file, rest, length - done, (off_t)(offset + done));
        if (count == 0) return PR_ENDS_EARLY;
        if (count < 0 && errno != EINTR) return errno;
        done += count < 0 ? 0 : (size_t)count;
    }
    return 0;
}

static void close_file(void *folder, void *file) {
    (void)folder;
    close((int)(intptr_t)file);
}

/* Writers rename a new file into place, and no new file gets the inode of one that is still open.
 * The size and the time are for a file that an app copies over the old one. */
static uint64_t version_of(void *folder, const char *name) {
    char path[LONGEST_PATH];
    struct stat facts;
    if (join(path, folder, name) || stat(path, &facts)) return 0;
    uint64_t parts[] = {facts.st_ino, (uint64_t)facts.st_size, (uint64_t)facts.st_mtime}, mixed = 0;
#ifndef __APPLE__
    parts[2] = parts[2] * 1000000000 + (uint64_t)facts.st_mtim.tv_nsec;
#endif
    for (int i = 0; i < 3; i++) mixed = (mixed ^ parts[i]) * 0x9E3779B97F4A7C15u;
    return mixed ? mixed : 1;
}

int pocketroute_folder(const char *path, pr_files *files) {
    char *folder = realpath(path, NULL); /* so that it does not depend on the working directory */
    *files = (pr_files){sizeof *files, folder, open_file, read_file, close_file, version_of};
    return folder ? 0 : errno == ENOTDIR ? ENOENT : errno;
}
