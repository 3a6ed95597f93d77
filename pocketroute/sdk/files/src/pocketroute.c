/* The shim between pocketroute.h and the kernels: memory, locks, and the order of the calls.
 *
 * All that concerns roads and file formats is in the kernels, which are compiled from the package
 * overlay.embedded. kernels.h is generated from it. */
#define _XOPEN_SOURCE 700
#include "pocketroute.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "folder.h"
#include "kernels.h"
#include "locks.h"

#define MIB ((size_t)1 << 20)
#define WORD(pointer) ((int64_t)(uintptr_t)(pointer))
#define POINTER(word) ((void *)(uintptr_t)(word))
#define LESSER(one, other) ((one) < (other) ? (one) : (other))

enum { MOST_THREADS = 64, LONGEST_SHOWN_PATH = 400, LARGEST_OPTIONS = 4096 };
enum { MANY = 1 << 20 }; /* more than any list or text that the kernels accept */

struct pr_map {
    OpenMap shared;
    Lock snapshots; /* guards `shared` */
    pr_files files;
    bool owns_folder; /* which is then the context of `files` */
    char path[LONGEST_SHOWN_PATH + 1];
    size_t budget;
    atomic_size_t allocated;

    Lock turns; /* guards the rest */
    Signal changed;
    int threads, running, callers, wanting_all, idle_count;
    int64_t idle[MOST_THREADS]; /* workers */
};

/* One call of the library, while it lasts. */
typedef struct {
    Call call;
    Options options;
    Text out, message;
    pr_map *map;
    pr_options given;
    int read_status; /* why the last read failed */
    char *answer;
    size_t answer_length, answer_room;
} Request;

static _Thread_local char last_error[2048];
static _Thread_local Request *current; /* for the host's functions, which take one number */

static Span span_of(const void *start, size_t length) {
    return (Span){WORD(start), (int64_t)length};
}
static Span text_of(const char *text) { return span_of(text, text ? strnlen(text, MANY) : 0); }

/* Appends as much of some text as fits. stdio would make the WebAssembly build import files. */
static void append(char *buffer, size_t size, const char *text) {
    strncat(buffer, text, size - strlen(buffer) - 1);
}

static int failed(int status, const char *message) {
    append(last_error, sizeof last_error, message);
    return status;
}

/* Calls an entry point of the kernels, and returns the status with which it stopped, or 0. */
static int enter(Entry *entry, Request *request, int64_t argument, int64_t *result) {
    int64_t words[] = {0, WORD(&request->call), argument};
    Request *outer = current; /* a callback may be using another map */
    current = request;
    int status = entry(words);
    current = outer;
    if (result) *result = words[0];
    return status == READ_FAILED ? request->read_status : status;
}

static int enter_locked(Entry *entry, Request *request) {
    lock(&request->map->snapshots);
    int status = enter(entry, request, 0, NULL);
    unlock(&request->map->snapshots);
    return status;
}

/* ---- What the kernels call back ---- */

typedef struct {
    _Alignas(16) size_t size;
} Allocation;

static int64_t allocate(int64_t wanted) {
    pr_map *map = current->map;
    if ((uint64_t)wanted > map->budget - sizeof(Allocation)) return 0;
    size_t size = (size_t)wanted + sizeof(Allocation), before = atomic_load(&map->allocated);
    do {
        if (size > map->budget - before) return 0;
    } while (!atomic_compare_exchange_weak(&map->allocated, &before, before + size));
    Allocation *block = calloc(1, size);
    if (!block) return atomic_fetch_sub(&map->allocated, size), 0;
    block->size = size;
    return WORD(block + 1);
}

static int64_t give_back(int64_t address) {
    Allocation *block = (Allocation *)POINTER(address) - 1;
    atomic_fetch_sub(&current->map->allocated, block->size);
    free(block);
    return 0;
}

static int64_t outcome_of(FileCall *asked, int error, int missing) {
    if (!error || error == missing) return error ? MISSING : 0;
    asked->reason = text_of(strerror(error));
    return MISSING + 1;
}

static int64_t open_file(int64_t address) {
    FileCall *asked = POINTER(address);
    pr_files *files = &current->map->files;
    void *file = NULL;
    uint64_t length = 0;
    int error = files->open(files->context, POINTER(asked->name.start), &file, &length);
    asked->handle = WORD(file), asked->size = (int64_t)LESSER(length, INT64_MAX);
    return outcome_of(asked, error, ENOENT);
}

static int64_t read_file(int64_t address) {
    FileCall *asked = POINTER(address);
    pr_files *files = &current->map->files;
    int error = files->read(files->context, POINTER(asked->handle), (uint64_t)asked->offset,
                            POINTER(asked->data.start), (size_t)asked->data.length);
    return outcome_of(asked, error, current->map->owns_folder ? PR_ENDS_EARLY : 0);
}

static int64_t close_file(int64_t address) {
    pr_files *files = &current->map->files;
    files->close(files->context, POINTER(((FileCall *)POINTER(address))->handle));
    return 0;
}

static int64_t version_of(int64_t address) {
    pr_files *files = &current->map->files;
    const char *name = POINTER(((FileCall *)POINTER(address))->name.start);
    return files->version ? (int64_t)files->version(files->context, name) : 0;
}

static int64_t read_ranges(int64_t count) {
    return current->read_status = enter(fill_ranges, current, count, NULL);
}

/* Moves the first bytes of the kernels' text to the answer, and ends that with a zero. */
static bool add_to_answer(Request *request, size_t count) {
    size_t length = request->answer_length + count;
    if (length >= request->answer_room) {
        char *larger = length < SIZE_MAX / 2 ? realloc(request->answer, 2 * length + 1) : NULL;
        if (!larger) return false;
        request->answer = larger, request->answer_room = 2 * length + 1;
    }
    memcpy(request->answer + request->answer_length, POINTER(request->out.data.start), count);
    request->answer[request->answer_length = length] = 0;
    return true;
}

static int64_t take_text(int64_t count) { return !add_to_answer(current, (size_t)count); }

static bool is_cancelled(Request *request) {
    return request->given.is_cancelled && request->given.is_cancelled(request->given.context);
}

static int64_t must_stop(int64_t unused) { return (void)unused, is_cancelled(current); }

/* ---- Taking turns ---- */

/* Waits until a request may run, and gives it an idle worker if there is one. One that wants all of
 * the map's memory waits until no other runs. Returns false if it is cancelled meanwhile. */
static bool begin_turn(Request *request, bool wants_all) {
    pr_map *map = request->map;
    bool may_run = !is_cancelled(request);
    lock(&map->turns);
    map->wanting_all += wants_all;
    while (may_run &&
           (wants_all ? map->running : map->wanting_all || map->running == map->threads)) {
        wait_briefly(&map->changed, &map->turns);
        unlock(&map->turns);
        may_run = !is_cancelled(request);
        lock(&map->turns);
    }
    map->running += may_run;
    map->wanting_all -= wants_all && !may_run;
    if (may_run && !wants_all && map->idle_count)
        request->call.worker = map->idle[--map->idle_count];
    unlock(&map->turns);
    return may_run;
}

static void end_turn(Request *request, bool had_all) {
    pr_map *map = request->map;
    lock(&map->turns);
    if (request->call.worker) map->idle[map->idle_count++] = request->call.worker;
    request->call.worker = 0;
    map->running--, map->wanting_all -= had_all;
    tell_all(&map->changed);
    unlock(&map->turns);
}

/* Frees all that the map holds. No other request may be running. */
static void empty(Request *request) {
    pr_map *map = request->map;
    while (map->idle_count) {
        request->call.worker = map->idle[--map->idle_count];
        enter(drop_worker, request, 0, NULL);
    }
    enter_locked(drop_snapshots, request);
}

/* ---- Requests ---- */

static int explained(Request *request, int status) {
    int64_t result = PR_STORAGE_FAILED;
    enter(explain, request, status, &result);
    memcpy(last_error, POINTER(request->message.data.start), (size_t)request->message.length);
    last_error[request->message.length] = 0;
    return (int)result;
}

/* Answers in a turn of its own, with more room for as long as that runs out. Returns the kernels'
 * last status, and sets *result to the library's. */
static int try_to_answer(Request *request, bool wants_all, int *result) {
    pr_map *map = request->map;
    int status;
    if (!begin_turn(request, wants_all)) return *result = explained(request, STOPPED), STOPPED;
    if (wants_all) empty(request);
    for (int64_t again = true; again;) {
        request->answer_length = 0, request->message.length = 0, again = false;
        request->call.now = (int64_t)time(NULL);
        status = enter(prepare_worker, request, 0, NULL);
        if (!status) status = enter_locked(take_snapshot, request);
        if (!status && request->call.service != OPEN) {
            status = enter(answer_call, request, 0, NULL);
            if (!status && !add_to_answer(request, (size_t)request->out.length))
                status = CALLBACK_FAILED;
        }
        request->call.spare_bytes =
            (int64_t)LESSER(map->budget - atomic_load(&map->allocated), INT32_MAX);
        if (status && enter(recover, request, status, &again)) status = OVER_BUDGET, again = false;
        *result = status && !again ? explained(request, status) : PR_OK;
        enter_locked(release_snapshot, request);
    }
    end_turn(request, wants_all);
    return status;
}

static Host host(void) {
    return (Host){
        .allocate = WORD(allocate),
        .free = WORD(give_back),
        .open_file = WORD(open_file),
        .read_file = WORD(read_file),
        .close_file = WORD(close_file),
        .version_of = WORD(version_of),
        .read_ranges = WORD(read_ranges),
        .take_text = WORD(take_text),
        .is_cancelled = WORD(must_stop),
    };
}

static void count_caller(pr_map *map, int change) {
    lock(&map->turns);
    map->callers += change;
    tell_all(&map->changed);
    unlock(&map->turns);
}

/* Runs a request whose service and arguments are set, and returns the library's status. */
static int run(Request *request) {
    char message[sizeof last_error];
    Host functions = host();
    Call *call = &request->call;
    call->host = WORD(&functions), call->map = WORD(&request->map->shared);
    call->options = WORD(&request->options), call->out = WORD(&request->out);
    call->message = WORD(&request->message);
    request->message.data = span_of(message, sizeof message - 1);
    int result, status = enter(check_call, request, 0, NULL);
    if (status) return explained(request, status);
    count_caller(request->map, 1);
    if (try_to_answer(request, false, &result) == OVER_BUDGET)
        try_to_answer(request, true, &result);
    count_caller(request->map, -1);
    if (result == PR_OK) last_error[0] = 0;
    return result;
}

/* Copies a struct that begins with its size, from a caller who may know fewer fields or more. */
static bool take_sized(void *own, size_t own_size, const void *given) {
    memset(own, 0, own_size);
    size_t size = given ? *(const size_t *)given : sizeof size;
    if (size < sizeof size || size > LARGEST_OPTIONS || size % sizeof(int)) return false;
    for (size_t at = own_size; at < size; at++)
        if (((const char *)given)[at]) return false;
    if (given) memcpy(own, given, LESSER(size, own_size));
    return true;
}

static const char BAD_SIZE[] =
    "a struct's `size` must be its sizeof, and it must set no field that this library lacks";

static int ask(pr_map *map, Call call, const char *metric, const pr_options *options, char **json) {
    Request request = {.call = call, .map = map};
    pr_options *given = &request.given;
    last_error[0] = 0;
    if (json) *json = NULL;
    if (!map || !metric || !json || !call.places.start ||
        (call.service == TABLE && !call.targets.start))
        return failed(PR_BAD_INPUT, "only the options may be NULL");
    if (!take_sized(given, sizeof *given, options)) return failed(PR_BAD_INPUT, BAD_SIZE);
    request.call.metric = text_of(metric);
    request.options = (Options){
        .language = text_of(given->language),
        .radius_m = given->radius_m,
        .heading_range = given->heading_range,
        .alternatives = given->alternatives,
        .continue_straight = given->continue_straight,
        .pass_vias = given->pass_vias,
        .omit = given->omit,
        .overview = given->overview,
        .geometry = given->geometry,
        .annotations = given->annotations,
        .imperial = given->imperial,
        .can_cancel = given->is_cancelled != NULL,
    };
    int status = run(&request);
    if (status)
        free(request.answer);
    else
        *json = request.answer;
    return status;
}

static Span places_of(const pr_place *places, size_t count) {
    return span_of(places, LESSER(count, MANY) * (sizeof *places / sizeof(double)));
}

int pr_route(pr_map *map, const char *metric, const pr_place *places, size_t count,
             const pr_options *options, char **json) {
    return ask(map, (Call){.service = ROUTE, .places = places_of(places, count)}, metric, options,
               json);
}

int pr_nearest(pr_map *map, const char *metric, const pr_place *place, size_t count,
               const pr_options *options, char **json) {
    Call call = {
        .service = NEAREST, .places = places_of(place, 1), .count = (int64_t)LESSER(count, MANY)};
    return ask(map, call, metric, options, json);
}

int pr_table(pr_map *map, const char *metric, const pr_place *sources, size_t source_count,
             const pr_place *targets, size_t target_count, const pr_options *options, char **json) {
    Call call = {.service = TABLE, .places = places_of(sources, source_count)};
    call.targets = places_of(targets, target_count);
    return ask(map, call, metric, options, json);
}

void pr_free(char *json) { free(json); }
const char *pr_last_error(void) { return last_error; }
const char *pr_version(void) { return VERSION; }

/* ---- Maps ---- */

/* Fills in the defaults, and returns what is wrong with the options, or NULL. */
static const char *complete(pr_open_options *options) {
    if (!options->memory) options->memory = 64 * MIB;
    if (!options->cache) options->cache = LESSER(2 * MIB, options->memory / 8);
    if (!options->block_size) options->block_size = 4096;
    if (!options->threads) options->threads = 4;
    size_t block = options->block_size;
    if (options->memory < 2 * MIB || options->memory > SIZE_MAX / 2)
        return "memory must be 2 MiB or more, and fit the address space";
    if (options->cache > options->memory / 4 || options->cache > 1024 * MIB)
        return "cache must be at most a quarter of memory, and 1 GiB";
    if (block < 512 || block > 262144 || (block & (block - 1)))
        return "block_size must be a power of two from 512 to 262144";
    return options->threads < 0 || options->threads > MOST_THREADS ? "threads must be from 1 to 64"
                                                                   : NULL;
}

static int find_files(pr_map *map, const char *path, const pr_files *given) {
    pr_files *files = &map->files;
    if (given && !take_sized(files, sizeof *files, given)) return failed(PR_BAD_INPUT, BAD_SIZE);
    if (given)
        return files->open && files->read && files->close
                   ? PR_OK
                   : failed(PR_BAD_INPUT, "files needs open, read and close");
    int error = pocketroute_folder(path, files);
    map->owns_folder = !error;
    if (!error) return PR_OK;
    const char *words[] = {"cannot open ", map->path, ": "};
    for (int i = 0; i < 3; i++) append(last_error, sizeof last_error, words[i]);
    bool is_missing = error == ENOENT || error == ENAMETOOLONG;
    return failed(is_missing ? PR_BAD_INPUT : PR_STORAGE_FAILED, strerror(error));
}

int pr_open(const char *path, const pr_open_options *options, pr_map **opened) {
    pr_open_options own;
    last_error[0] = 0;
    if (opened) *opened = NULL;
    if (!path || !opened) return failed(PR_BAD_INPUT, "only the options may be NULL");
    const char *fault = take_sized(&own, sizeof own, options) ? complete(&own) : BAD_SIZE;
    if (fault) return failed(PR_BAD_INPUT, fault);
    pr_map *map = calloc(1, sizeof *map);
    if (!map) return failed(PR_STORAGE_FAILED, "out of memory");
    append(map->path, sizeof map->path, path);
    map->budget = own.memory, map->threads = own.threads;
    map->shared = (OpenMap){
        .path = text_of(map->path),
        .cache_bytes = (int64_t)own.cache,
        .block_size = (int64_t)own.block_size,
        .first_room = (int64_t)LESSER(2 * MIB, own.memory / 32),
        .languages = span_of(LANGUAGES, sizeof LANGUAGES),
    };
    make_lock(&map->snapshots), make_lock(&map->turns), make_signal(&map->changed);
    int status = find_files(map, path, own.files);
    if (!status) status = run(&(Request){.call.service = OPEN, .map = map});
    if (status)
        pr_close(map);
    else
        *opened = map;
    return status;
}

int pr_close(pr_map *map) {
    if (!map) return PR_OK;
    lock(&map->turns);
    while (map->callers) wait_briefly(&map->changed, &map->turns);
    unlock(&map->turns);
    Host functions = host();
    empty(&(Request){.call = {.host = WORD(&functions), .map = WORD(&map->shared)}, .map = map});
    end_lock(&map->snapshots), end_lock(&map->turns), end_signal(&map->changed);
    if (map->owns_folder) free(map->files.context);
    free(map);
    return PR_OK;
}
