/* The partition table: one more witness to where volumes are, and one more thing that can be damaged. */
#ifndef CARVE_DISK_PARTITIONS_H
#define CARVE_DISK_PARTITIONS_H

#include "lib/formats/partition.h"
#include "lib/source/source.h"

struct partition {
    unsigned number; /* of its entry, from 1; logical partitions count from 5 */
    uint64_t offset;
    uint64_t length;
    uint8_t type;    /* in an MBR */
    uint64_t record; /* the offset of a logical partition's boot record, or NOWHERE */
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
    VEC(struct partition) partitions; /* without the extended one */
    VEC(struct table_part) parts;
    struct range extended;
    unsigned extended_number;
    struct gpt_header gpt; /* of the copy that was believed */
};

void partitions_read(struct pool *pool, struct source *source, struct partition_table *table);
/* The partition that starts at `offset`, or NULL. */
const struct partition *partition_starting_at(const struct partition_table *table, uint64_t offset);

#endif
