/* The room that a partition table has for further entries: numbers, space, and sectors for their records. */
#ifndef CARVE_DISK_VACANCY_H
#define CARVE_DISK_VACANCY_H

#include "carve/disk/disk.h"

/* All zeros is the vacancy of a disk that can have no table. */
struct vacancy {
    struct pool *pool;
    const struct disk *disk;
    enum table_scheme scheme; /* of the table as it will be */
    struct range usable;      /* where that table can place a partition */
    unsigned entry_count;
    struct partitions extended; /* as they will be: the table's own, and then a new one */
    struct ranges numbers;      /* of the entries in use */
    struct ranges space;        /* of the partitions that stay, and of the table's own parts */
};

/* The disk's table, as yet without its partitions. */
struct vacancy vacancy_of_table(struct pool *pool, const struct disk *disk);
/* An MBR, or a GPT where that holds more of the partitions and overwrites nothing. */
struct vacancy vacancy_of_new_table(struct pool *pool, const struct disk *disk,
                                    const struct partitions *wanted);
/* Enters the partitions that stay, with the lengths that they will have. */
void vacancy_settle(struct vacancy *vacancy, const struct partitions *kept);

bool vacancy_can_span(const struct vacancy *vacancy, uint64_t offset, uint64_t length);
/*
 * Gives one of the `wanted` partitions a number, its own if that is free, and a record if it needs one. They
 * must be asked for in their order. False if there is no room.
 */
bool vacancy_take(struct vacancy *vacancy, struct partition *partition, const struct partitions *wanted);

#endif
