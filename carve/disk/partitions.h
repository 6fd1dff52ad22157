/* The partition table: one more witness to where volumes are, and one more thing that can be damaged. */
#ifndef CARVE_DISK_PARTITIONS_H
#define CARVE_DISK_PARTITIONS_H

#include "lib/formats/partition.h"
#include "lib/source/source.h"

struct partition {
    unsigned number; /* of its entry, from 1; logical partitions count from 5 */
    uint64_t offset;
    uint64_t length;
    uint8_t type;    /* in an MBR; in a GPT, the one that comes nearest */
    uint64_t record; /* the offset of a logical partition's boot record, or NOWHERE */
    bool lost;       /* no other system sees its entry, so the rebuild has to make one */
};

struct partitions {
    struct partition *at;
    size_t count;
    size_t capacity;
};

/* A part of the table itself, such as the MBR or one copy of the GPT. */
struct table_part {
    enum structure_kind kind;
    uint64_t offset;
    uint64_t length;
    const char *problem; /* NULL if it is sound */
};

struct partition_table {
    enum table_scheme scheme;
    uint64_t sector_size;
    bool in_force;                /* sector 0 vouches for it; otherwise it may be from an earlier time */
    struct partitions partitions; /* without the extended ones */
    struct partitions extended;
    VEC(struct table_part) parts; /* the records of an extended partition are in the order of their chain */

    struct range usable; /* where a GPT may place a partition */
    unsigned entry_count;
    struct gpt_places gpt;
};

/* The sector sizes that a table may count in, the likeliest first. */
enum {
    SECTOR_SIZE_COUNT = 4
};
extern const uint32_t sector_sizes[SECTOR_SIZE_COUNT];

/* Reads the table that Linux would, or else what is left of one. All that it holds belongs to `pool`. */
void partitions_read(struct pool *pool, struct source *source, struct partition_table *table);
/* The partition that starts at `offset`, or NULL. */
const struct partition *partition_starting_at(const struct partition_table *table, uint64_t offset);
/* Whether a partition or a part of the table lies in the range. */
bool partitions_claim(const struct partition_table *table, uint64_t start, uint64_t end);

static inline uint64_t partition_end(const struct partition *partition)
{
    return partition->offset + partition->length;
}

static inline bool partition_overlaps(const struct partition *partition, uint64_t start, uint64_t end)
{
    return partition->offset < end && start < partition_end(partition);
}

#endif
