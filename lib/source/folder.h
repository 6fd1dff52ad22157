/* A copied FAT-SL folder as a source: its files laid end to end, each starting on a sector. */
#ifndef LIB_SOURCE_FOLDER_H
#define LIB_SOURCE_FOLDER_H

#include "lib/base/pool.h"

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
    int top;                    /* a descriptor, which the owner of the struct closes */
    VEC(struct member) members; /* ascending by offset; parents come first */
};

/* Lists a folder that holds `slvol`, or `slvol` itself along with the @slinfo.txt beside it. */
enum salvor_status folder_list(struct pool *pool, const char *path, struct folder *folder, uint64_t *size);
bool folder_read(const struct folder *folder, uint64_t offset, uint8_t *bytes, size_t size);

#endif
