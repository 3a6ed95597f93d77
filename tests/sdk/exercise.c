/* Uses every function on the demo town, from eight threads and in little memory, for valgrind. The
 * arguments are a sound map, with a metric whose overrides have expired, and a damaged one. */
#include <assert.h>
#include <pocketroute.h>
#include <pthread.h>
#include <string.h>

enum { THREADS = 8, ROUTES = 12 };
static pr_map *map;
static char *right[ROUTES];

static int route(int number, const pr_options *options, char **json) {
    pr_place ends[] = {PR_PLACE(0.001 * number, 0.0005), PR_PLACE(0.0125, 0.013 - 0.001 * number)};
    return pr_route(map, "car", ends, 2, options, json);
}

static void *compare_routes(void *unused) {
    for (int i = 0; i < ROUTES; i++) {
        char *json;
        assert(route(i, NULL, &json) == PR_OK && strcmp(json, right[i]) == 0);
        pr_free(json);
    }
    return unused;
}

static int after_some_calls(void *left) { return --*(int *)left < 0; }

static void use_everything(void) {
    pr_place places[] = {
        PR_PLACE(0.001, 0.001), {0.004, 0.004, 90}, PR_PLACE(0.012, 0.013), PR_PLACE(40, 40)};
    pr_options options = {
        .size = sizeof options, .annotations = 511, .language = "de", .alternatives = 2};
    char *json;
    int left = 3;
    assert(route(1, &options, &json) == PR_OK), pr_free(json);
    options.alternatives = 0, options.pass_vias = 1;
    assert(pr_route(map, "car", places, 3, &options, &json) == PR_OK), pr_free(json);
    assert(pr_table(map, "car", places, 3, places, 3, NULL, &json) == PR_OK), pr_free(json);
    assert(pr_nearest(map, "car", places, 5, NULL, &json) == PR_OK), pr_free(json);
    assert(pr_route(map, "car", places, 4, NULL, &json) == PR_BAD_INPUT && !json);
    assert(pr_route(map, "boat", places, 2, NULL, &json) == PR_BAD_INPUT);
    options.is_cancelled = after_some_calls, options.context = &left;
    assert(route(1, &options, &json) == PR_CANCELLED);
}

int main(int argc, char **argv) {
    assert(argc == 3);
    for (size_t memory = 2 << 20; memory <= 64 << 20; memory *= 32) {
        pr_open_options options = {.size = sizeof options, .memory = memory, .threads = THREADS};
        pthread_t threads[THREADS];
        assert(pr_open(argv[1], &options, &map) == PR_OK);
        for (int i = 0; i < ROUTES; i++) assert(route(i, NULL, &right[i]) == PR_OK);
        for (int i = 0; i < THREADS; i++)
            assert(!pthread_create(&threads[i], NULL, compare_routes, NULL));
        use_everything();
        for (int i = 0; i < THREADS; i++) pthread_join(threads[i], NULL);
        for (int i = 0; i < ROUTES; i++) pr_free(right[i]);
        pr_close(map);
    }
    assert(pr_open("/no/such.map", NULL, &map) == PR_BAD_INPUT && !map);
    assert(pr_open(argv[2], NULL, &map) == PR_OK);
    assert(route(0, NULL, &right[0]) == PR_DAMAGED);
    return pr_close(map);
}
