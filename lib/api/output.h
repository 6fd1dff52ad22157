/* The rules for everything that salvor writes: never over the source, and whole or not at all. */
#ifndef LIB_API_OUTPUT_H
#define LIB_API_OUTPUT_H

#include "lib/api/options.h"
#include "lib/case/inventory.h"

/* What is added to the name of a file while it is being written. */
#define UNFINISHED_SUFFIX ".partial"

/* A file that takes its final name only in output_commit(), and is removed otherwise. */
struct output {
    struct pool pool;
    const char *path;
    const char *unfinished_path; /* NULL while the file has no name at all */
    int descriptor;
    bool replace;
};

/* Declares an output that is discarded at the end of the scope unless it was committed. */
#define OUTPUT(name) CLOSED_BY(output_discard) struct output name = {.descriptor = -1}

/* Refuses a path that is the source, lies in it or on it, or exists without `replace`. */
enum salvor_status output_check(const char *path, const char *source, bool replace);
/* The same for a case's source, and refuses its database and mapfile too. */
enum salvor_status output_check_case(const char *path, const salvor_case *found,
                                     const salvor_options *options, bool replace);

/* Starts a file at a path that has passed one of the checks. */
enum salvor_status output_create(struct output *output, const char *path, bool replace);
/* Syncs the file, gives it its name, and syncs its folder. */
enum salvor_status output_commit(struct output *output);
void output_discard(struct output *output);
/* Renames a finished, synced file, and syncs its folder. */
enum salvor_status output_publish(const char *unfinished_path, const char *path, bool replace);

/* Whether the folder is on a file system that ignores case or refuses some characters. */
bool output_needs_portable_names(int folder);

#endif
