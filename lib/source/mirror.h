/*
 * A copy that is filled as it is read: a sparse image, and a mapfile that says how far it has come. No byte
 * is asked of the medium twice. It serves one thread.
 */
#ifndef LIB_SOURCE_MIRROR_H
#define LIB_SOURCE_MIRROR_H

#include "lib/source/source.h"

struct mirror {
    struct reader reader;
    struct pool pool;
    struct source *medium;
    const char *path;
    const char *map_path;
    int image;
    struct ranges copied;
    uint64_t newly_bad; /* bytes that this run has found unreadable */
    uint8_t *block;
    int64_t saved_at;           /* in seconds, on a clock that only goes forward */
    enum salvor_status failure; /* of a write on behalf of a read, which cannot fail itself */
};

#define MIRROR(name) CLOSED_BY(mirror_close) struct mirror name = {.image = -1}

/* Starts the copy at `path`, or with --resume takes up an earlier one of the same medium. */
enum salvor_status mirror_open(struct mirror *mirror, struct source *medium, const char *path);
/* Copies what is still missing of a range, as far as the medium gives it at its present pace. */
enum salvor_status mirror_fill(struct mirror *mirror, struct range range);
/* Syncs the image, and then replaces the mapfile. */
enum salvor_status mirror_save(struct mirror *mirror);
void mirror_close(struct mirror *mirror);

#endif
