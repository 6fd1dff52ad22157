/* With no boot sector, folders and files vote on the size and the place of the clusters. */
#ifndef CARVE_VOLUMES_CLUSTERS_VOTE_H
#define CARVE_VOLUMES_CLUSTERS_VOTE_H

#include "carve/volumes/clusters/walk.h"

/* Sectors of a table in which each entry leads to the next; the value is where that table starts. */
#define MARK_TABLE_16 "fat16-table"
#define MARK_TABLE_32 "fat32-table"
/* The first sector of a table of any width. */
#define MARK_TABLE_HEAD "fat-head"

struct ballot {
    struct heap heap; /* only its offset and cluster size are known */
    uint64_t votes;
    uint64_t anchor; /* the first of the marks that voted */
    uint64_t reach;  /* and the last */
};

struct ballots {
    struct ballot *at;
    size_t count;
    size_t capacity;
};

/* What the first entries at `offset` look like; `heap` is NULL while the geometry is unknown. */
struct glance glance_at_offset(struct pool *pool, const struct disk *disk, const struct dialect *dialect,
                               const struct heap *heap, uint64_t offset, uint64_t length);

/* The heaps that the dialect's marks within `where` agree on, most votes first. */
struct ballots vote_on_heaps(struct pool *pool, const struct disk *disk, const struct dialect *dialect,
                             const struct ranges *where);
/* The cluster size that the spacing of a folder's files shows, or 0. */
uint64_t vote_on_cluster_size(const struct glance *folder);
/* How well the first open folders fit a heap, by their alignment and the spacing of their files. */
int vote_support(const struct disk *disk, const struct dialect *dialect, const struct heap *heap);
/* Where marks are still open to a vote. */
struct ranges vote_open_space(struct pool *pool, const struct disk *disk);

/* The places in `between` where open marks say that a table starts. */
struct ranges vote_table_starts(struct pool *pool, const struct disk *disk, struct range between);
/* The highest cluster that marks show in use in the table at `start`, or 0. */
uint64_t vote_highest_cluster(const struct disk *disk, uint64_t start, unsigned bits);

#endif
