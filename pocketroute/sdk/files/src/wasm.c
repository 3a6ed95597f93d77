/* What pocketroute.js needs of the WebAssembly build: files and cancelling through its imports. */
#include <errno.h>
#include <stdlib.h>

#include "folder.h"

#define IMPORT(name) __attribute__((import_module("pocketroute"), import_name(#name)))

/* Offsets and lengths are doubles, which JavaScript takes as plain numbers. */
IMPORT(open) int js_open(const char *name, double *length); /* a handle; 0 if none; -1 on failure */
IMPORT(read) int js_read(int handle, double offset, void *buffer, size_t length);
IMPORT(close) void js_close(int handle);
IMPORT(version) double js_version(const char *name);
IMPORT(isCancelled) int js_is_cancelled(void);

static int open_file(void *context, const char *name, void **file, uint64_t *length) {
    double bytes = 0;
    int handle = js_open(name, &bytes);
    (void)context, *file = (void *)(intptr_t)handle, *length = (uint64_t)bytes;
    return handle > 0 ? 0 : handle ? EIO : ENOENT;
}

static int read_file(void *context, void *file, uint64_t offset, void *buffer, size_t length) {
    return (void)context, js_read((int)(intptr_t)file, (double)offset, buffer, length) ? EIO : 0;
}

static void close_file(void *context, void *file) { (void)context, js_close((int)(intptr_t)file); }
static uint64_t version_of(void *context, const char *name) {
    return (void)context, (uint64_t)js_version(name);
}
static int is_cancelled(void *context) { return (void)context, js_is_cancelled(); }

/* The one folder is whatever the module was opened with. */
int pocketroute_folder(const char *path, pr_files *files) {
    (void)path,
        *files = (pr_files){sizeof *files, NULL, open_file, read_file, close_file, version_of};
    return 0;
}

PR_API void *pr_js_allocate(size_t size) { return calloc(1, size); }
PR_API void *pr_js_is_cancelled(void) { return (void *)is_cancelled; }
