/* libpocketroute: offline routes from a map made by `pocketroute build`, as OSRM's JSON.
 *
 *     pr_map *map;
 *     pr_place ends[2] = {PR_PLACE(35.8989, 14.5146), PR_PLACE(35.9512, 14.4150)};
 *     char *json;
 *     if (pr_open("malta.map", NULL, &map) || pr_route(map, "car", ends, 2, NULL, &json))
 *         puts(pr_last_error());
 *     else
 *         pr_free(json);
 *     pr_close(map);
 *
 * The library only reads. Maps are built, customized and given traffic with the `pocketroute`
 * command or its Python package, and each request sees the files as they are at that moment.
 *
 * Threads may share a map. All text is UTF-8.
 *
 * Each struct of options begins with its size, so that later releases can add to it, and zero is
 * the default for every other field:
 *
 *     pr_options options = {.size = sizeof options, .language = "de"};
 *
 * NULL in place of options means all the defaults.
 */
#ifndef POCKETROUTE_H
#define POCKETROUTE_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define PR_API __attribute__((visibility("default")))

/* What the functions return. They are the exit statuses of the `pocketroute` command. */
enum {
    PR_OK = 0,
    PR_NO_ROUTE = 1,
    PR_BAD_INPUT = 2,      /* an argument, a place far from any road, a map of format version 1 */
    PR_DAMAGED = 3,        /* a file of the map; every byte that is read has a checksum */
    PR_STORAGE_FAILED = 4, /* a file cannot be read, or there is not enough memory */
    PR_CANCELLED = 130
};

/* Says why this thread's last call failed. The text lasts until the thread's next call. */
PR_API const char *pr_last_error(void);

/* The release of pocketroute that made this library, such as "0.1.0". */
PR_API const char *pr_version(void);

/* ---- Maps ---- */

typedef struct pr_map pr_map;

/* An app's own access to a map's files, such as assets inside its package. Each name is that of a
 * file in the map's folder. The functions are called on the threads that make requests, perhaps at
 * once, and must not call the library for the same map. */
typedef struct pr_files {
    size_t size; /* sizeof (pr_files) */
    void *context;
    /* Sets *file to anything, and *length to the file's bytes. Returns 0, or ENOENT if there is no
     * such file, or another value of errno. */
    int (*open)(void *context, const char *name, void **file, uint64_t *length);
    /* Reads all `length` bytes. Returns 0 or a value of errno. */
    int (*read)(void *context, void *file, uint64_t offset, void *buffer, size_t length);
    void (*close)(void *context, void *file);
    /* Returns a number that changes whenever the name stands for another file, and 0 if it stands
     * for none. Leave it NULL if the files never change. */
    uint64_t (*version)(void *context, const char *name);
} pr_files;

typedef struct pr_open_options {
    size_t size; /* sizeof (pr_open_options) */
    /* The most bytes that the map allocates in all, apart from the answers: 2 MiB or more, and by
     * default 64 MiB. Much of it is only reserved. A request that cannot do with it, even while no
     * other runs, gives PR_STORAGE_FAILED. */
    size_t memory;
    /* Of those, the bytes for each running request's cache: at most a quarter. By default 2 MiB,
     * or an eighth of `memory` if that is less. */
    size_t cache;
    /* The bytes that are read at a time: a power of two from 512 to 262144; by default 4096. */
    size_t block_size;
    /* How many requests run at once, up to 64; by default 4. Any more wait their turn. */
    int threads;
    /* In place of the file system; the struct is copied. The path then only appears in messages. */
    const pr_files *files;
} pr_open_options;

/* Opens the map in a folder. It must be a street map of format version 2, in plain files. On
 * failure *map is NULL. */
PR_API int pr_open(const char *path, const pr_open_options *options, pr_map **map);

/* Waits for the requests that have begun, and frees the map. None may begin afterwards. It does
 * nothing with NULL, and always returns PR_OK. */
PR_API int pr_close(pr_map *map);

/* ---- Requests ---- */

#define PR_NO_HEADING (-1.0)

typedef struct pr_place {
    double lat, lon; /* in degrees */
    double heading;  /* of travel, in degrees clockwise from north; or PR_NO_HEADING */
} pr_place;

#define PR_PLACE(lat, lon) {(lat), (lon), PR_NO_HEADING}

enum { PR_STRAIGHT_IF_DRIVING, PR_STRAIGHT_ALWAYS, PR_STRAIGHT_NEVER };
enum { PR_OMIT_STEPS = 1, PR_OMIT_BANNERS = 2, PR_OMIT_VOICE = 4, PR_OMIT_WAYPOINTS = 8 };
enum { PR_OVERVIEW_FULL, PR_OVERVIEW_SIMPLIFIED, PR_OVERVIEW_NONE };
enum { PR_POLYLINE6, PR_POLYLINE5, PR_GEOJSON };
enum {
    PR_ANNOTATE_DATASOURCES = 1 << 0,
    PR_ANNOTATE_WEIGHT = 1 << 1,
    PR_ANNOTATE_NODES = 1 << 2,
    PR_ANNOTATE_DISTANCE = 1 << 3,
    PR_ANNOTATE_DURATION = 1 << 4,
    PR_ANNOTATE_SPEED = 1 << 5,
    PR_ANNOTATE_CONGESTION = 1 << 6,
    PR_ANNOTATE_CONGESTION_NUMERIC = 1 << 7,
    PR_ANNOTATE_MAXSPEED = 1 << 8,
    PR_ANNOTATE_HEIGHTS = 1 << 9
};

/* The defaults give what the server gives for steps=true&overview=full&geometries=polyline6. */
typedef struct pr_options {
    size_t size; /* sizeof (pr_options) */

    /* For every request. */
    double radius_m; /* how far from a place its road may be; by default 2000, for pr_nearest any */
    /* If above 0, the road at a place with a heading must run within so many degrees of it. By
     * default such a road is only preferred, and a route may begin by turning round. */
    double heading_range;
    /* Asked again and again on the request's thread. Other than 0 ends it with PR_CANCELLED. */
    int (*is_cancelled)(void *context);
    void *context;
    int omit; /* PR_OMIT_... */

    /* For routes. */
    int alternatives;      /* up to so many further routes, at most 5; only between two places */
    int continue_straight; /* PR_STRAIGHT_...: whether not to turn back at a via place */
    int pass_vias;         /* 1 for one leg in all, which passes the via places without stopping */
    int overview;          /* PR_OVERVIEW_...: the line of the whole route */
    int geometry;          /* PR_POLYLINE6, PR_POLYLINE5 or PR_GEOJSON */
    int annotations;       /* PR_ANNOTATE_... */
    int imperial;          /* 1 to have distances spoken in feet and miles */
    const char *language;  /* "en", "de", "fr", "es", "it" or "pt"; a region may follow: "de-AT" */
} pr_options;

/* Each of these sets *json to the answer of OSRM's service of the same name, to be given to
 * pr_free; on failure to NULL. `metric` is a name that was customized, such as "car". */

/* The best route through 2 to 500 places. */
PR_API int pr_route(pr_map *map, const char *metric, const pr_place *places, size_t count,
                    const pr_options *options, char **json);

/* The `count` roads nearest to a place, 1 to 100. */
PR_API int pr_nearest(pr_map *map, const char *metric, const pr_place *place, size_t count,
                      const pr_options *options, char **json);

/* The durations and distances from each source to each target, null where there is no route. Each
 * list may have 1,000 places, and the table 10,000 cells. */
PR_API int pr_table(pr_map *map, const char *metric, const pr_place *sources, size_t source_count,
                    const pr_place *targets, size_t target_count, const pr_options *options,
                    char **json);

/* Frees an answer. It does nothing with NULL. */
PR_API void pr_free(char *json);

#ifdef __cplusplus
}
#endif
#endif
