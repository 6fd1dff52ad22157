/* What FAT and exFAT share: a heap of clusters, a table of links between them, and entries of 32 bytes. */
#ifndef LIB_FORMATS_HEAP_H
#define LIB_FORMATS_HEAP_H

#include "lib/base/bytes.h"

/* A link is the number of the next cluster, or one of these. */
#define LINK_FREE UINT32_C(0)
#define LINK_UNKNOWN UINT32_C(1) /* the entry holds nonsense, or was not read */
#define LINK_BAD UINT32_C(0xFFFFFFF7)
#define LINK_END UINT32_C(0xFFFFFFFF)

enum {
    FIRST_CLUSTER = 2,
    ENTRY_SIZE = 32,
    LONGEST_NAME = 255, /* in UTF-16 units */

    ATTRIBUTE_VOLUME = 0x08,
    ATTRIBUTE_FOLDER = 0x10,
    ATTRIBUTE_ARCHIVE = 0x20,
};

struct heap {
    uint64_t offset; /* of the first cluster, in the source */
    uint32_t cluster_size;
    uint32_t count;
    unsigned bits; /* of an entry of the table */
};

static inline uint64_t heap_end(const struct heap *heap)
{
    return (uint64_t)heap->count + FIRST_CLUSTER;
}

static inline bool heap_has(const struct heap *heap, uint64_t cluster)
{
    return cluster >= FIRST_CLUSTER && cluster < heap_end(heap);
}

static inline uint64_t heap_offset(const struct heap *heap, uint64_t cluster)
{
    return heap->offset + (cluster - FIRST_CLUSTER) * heap->cluster_size;
}

/* The cluster that holds `offset`, which must not lie before the heap. */
static inline uint64_t heap_cluster(const struct heap *heap, uint64_t offset)
{
    return (offset - heap->offset) / heap->cluster_size + FIRST_CLUSTER;
}

/* Tells one layout of the clusters from another. */
static inline uint64_t heap_identity(const struct heap *heap)
{
    return heap->offset + (uint64_t)__builtin_ctz(heap->cluster_size);
}

/* Whether a long name may hold this character. */
static inline bool is_name_character(uint32_t character)
{
    return character >= ' ' && (character >= 0x80 || !strchr("\"*/:<>?\\|", (int)character));
}

/* Whether a file may have this name, given in UTF-8. */
bool heap_name_is_valid(const char *name, size_t size);

#endif
