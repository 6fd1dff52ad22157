/* The reader of a volume that was copied to a folder: its files laid end to end, each starting on a sector.
 */
#ifndef LIB_SOURCE_FOLDER_H
#define LIB_SOURCE_FOLDER_H

#include "lib/formats/format.h"
#include "lib/source/reader.h"

enum member_kind {
    MEMBER_FILE,
    MEMBER_FOLDER,
    MEMBER_SKIPPED, /* a link, a special file, or a folder past the limit on depth */
};

struct member {
    enum member_kind kind;
    const char *path; /* relative to the top */
    const char *name;
    size_t parent; /* its index plus one; 0 at the top */
    unsigned depth;
    uint64_t offset;
    uint64_t size;
    int64_t modified;
};

struct folder {
    const struct format *format;
    VEC(struct member) members; /* ascending by offset; parents come first */
};

/*
 * Lists the copy that `path` leads to: see copy_find(). Leaves the reader in
 * `result` even if it then fails, for the caller to close.
 */
enum salvor_status folder_open(struct pool *pool, const char *path, const struct folder **listing,
                               struct reader **result);

#endif
