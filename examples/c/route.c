/* Prints routes as OSRM's JSON, one to a line.
 *
 *     cc route.c -I sdk/include sdk/lib/libpocketroute.a -pthread -o route
 *     ./route malta.map car 35.8989,14.5146 35.9512,14.4150
 *
 * Without places, each line of standard input has those of one route. A route that fails is an
 * empty line, and its status is the program's. */
#include <pocketroute.h>
#include <stdio.h>

enum { MOST_PLACES = 100 };

/* Reads the places "LAT,LON" at the start of some text into the list. Returns 0 if text is left. */
static int read_places(const char *text, pr_place *places, size_t *count) {
    pr_place place = PR_PLACE(0, 0);
    int length;
    while (*count < MOST_PLACES &&
           sscanf(text, "%lf,%lf %n", &place.lat, &place.lon, &length) == 2) {
        places[(*count)++] = place;
        text += length;
    }
    if (*text) fprintf(stderr, "route: expected up to %d places as LAT,LON\n", MOST_PLACES);
    return !*text;
}

static int print_route(pr_map *map, const char *metric, const pr_place *places, size_t count) {
    char *json;
    int status = pr_route(map, metric, places, count, NULL, &json);
    if (status) fprintf(stderr, "route: %s\n", pr_last_error());
    puts(status ? "" : json);
    pr_free(json);
    return status;
}

int main(int argc, char **argv) {
    pr_place places[MOST_PLACES];
    pr_map *map;
    size_t count = 0;
    if (argc < 3) {
        fputs("usage: route MAP METRIC [LAT,LON ...]\n", stderr);
        return PR_BAD_INPUT;
    }
    for (int i = 3; i < argc; i++)
        if (!read_places(argv[i], places, &count)) return PR_BAD_INPUT;
    int status = pr_open(argv[1], NULL, &map);
    if (status) {
        fprintf(stderr, "route: %s\n", pr_last_error());
        return status;
    }
    if (count) status = print_route(map, argv[2], places, count);
    for (char line[8192]; argc == 3 && fgets(line, sizeof line, stdin); count = 0) {
        int is_read = read_places(line, places, &count);
        int own = is_read ? print_route(map, argv[2], places, count) : (puts(""), PR_BAD_INPUT);
        status = own ? own : status;
    }
    pr_close(map);
    return status;
}
