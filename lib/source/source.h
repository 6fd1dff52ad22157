/*
 * The top of a stack of readers, with what is known of the medium. It is never written, and reading cannot
 * fail: what the medium does not deliver reads as zeros and is remembered. All threads may share a source.
 */
#ifndef LIB_SOURCE_SOURCE_H
#define LIB_SOURCE_SOURCE_H

#include <sys/stat.h>

#include "lib/api/options.h"
#include "lib/base/bytes.h"
#include "lib/base/digest.h"
#include "lib/case/inventory.h"
#include "lib/source/containers/container.h"
#include "lib/source/folder.h"

#define SOURCE_STAMPED_SIZE (64 * KIB)

struct source {
    struct pool pool;
    const char *path; /* absolute */
    enum source_kind kind;
    uint64_t size;
    const struct folder *folder;       /* of a SOURCE_FOLDER */
    const struct container *container; /* NULL for a raw image, and for all else */
    struct stat identity;              /* of the medium, as a file */
    const salvor_options *options;

    struct reader *reader;
    struct reader *salvage; /* the one in the stack that knows what is unread */
    atomic_uint_fast64_t bytes_read;
};

/* Declares a source that is closed at the end of the scope. */
#define SOURCE(name) CLOSED_BY(source_close) struct source *name = NULL

/* Opens `path`, with the mapfile that the options name. */
enum salvor_status source_open(const char *path, const salvor_options *options, struct source **result);
/* The same, but a file of `raw_size` bytes is a raw image, even if it could be read as a container. */
enum salvor_status source_open_as_before(const char *path, uint64_t raw_size, const salvor_options *options,
                                         struct source **result);
/* The same for a medium that is about to be copied, and so needs no cache and no advice to copy it. */
enum salvor_status source_open_to_copy(const char *path, const salvor_options *options,
                                       struct source **result);
/* Opens the source of a case, and refuses it if it is no longer the one that was scanned. */
enum salvor_status source_reopen(const salvor_case *found, const salvor_options *options,
                                 struct source **result);
/* Whether the source's start reads as it did for a case, but for what read errors explain. */
bool source_has_stamp(struct source *source, const salvor_case *found);
/* How many threads may read long stretches at once. A device is read in order. */
unsigned source_readers(const struct source *source);
void source_close(struct source **source);

/* The same medium through a further reader. It belongs to `pool`, and is not to be closed. */
struct source *source_through(struct pool *pool, const struct source *source, struct reader *reader);
bool source_is_file(const struct source *source, const struct stat *file);

/* Returns whether every byte was read. Bytes past the end of the source are zeros too. */
bool source_read(struct source *source, uint64_t offset, void *bytes, size_t size);
/* The first part of [start, end) that is no hole; false if there is none. */
bool source_next_data(struct source *source, uint64_t start, uint64_t end, struct range *data);
/* The end of the last sector in [start, end) that is not blank, or `start`. */
uint64_t source_trim_blank(struct source *source, uint64_t start, uint64_t end);

bool source_is_unread(struct source *source, uint64_t offset, uint64_t length);
void source_add_unread(struct source *source, const struct ranges *more);
struct ranges source_unread(struct pool *pool, struct source *source);

void source_digest(struct source *source, struct digest *digest, uint64_t offset, uint64_t length,
                   char out[DIGEST_TEXT_SIZE]);
/* A digest that tells this source from most others without reading much of it. */
void source_stamp(struct source *source, char out[DIGEST_TEXT_SIZE]);

#endif
