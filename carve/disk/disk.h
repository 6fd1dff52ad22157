/* What a surveyor may consult: the source, the marks, and what has been settled so far. */
#ifndef CARVE_DISK_DISK_H
#define CARVE_DISK_DISK_H

#include "carve/disk/partitions.h"
#include "carve/files/vouched.h"
#include "lib/base/codepage.h"
#include "lib/case/marks.h"

/* Something to do with the bytes from `head` on, while the sweep has them. */
struct chore {
    uint64_t head;
    uint64_t copy_end; /* 0 for a walk */
};

/* The checks and copies that the sweep makes on its way. */
struct checks_ahead {
    bool wanted;
    struct spool *spool;  /* or NULL */
    struct ranges listed; /* files to copy; ascending, and they may touch */
    size_t next_listed;
    VEC(struct chore) chores; /* ascending; those from `next` on are still to be done */
    size_t next;
    uint64_t last_seen; /* the furthest offset of a head or a walk */
    uint64_t wasted;
    struct vouched_files vouched;
};

struct disk {
    struct pool pool;
    struct source *source;
    struct source *opened; /* the same, unless it is borrowed */
    struct marks marks;
    struct ranges postponed; /* what the sweep has put off because of read errors */
    struct checks_ahead ahead;
    struct partition_table table;
    struct zone zone;
    struct codepage codepage;
    bool metadata_only; /* only damage is asked for: spend no time on the content of deleted files */

    bool in_passing; /* the rows are never stored or rebuilt, and so need no facts */
    bool as_mounted; /* as a driver sees it: of the copies of a table only the active one, and no objects */

    struct ranges foreign;    /* file systems that we do not repair */
    VEC(struct range) placed; /* what the accepted volumes surely cover, in no order */
    struct ranges explained;  /* the structures and files of those volumes, and of older ones beneath */
};

/* Declares a disk that is released at the end of the scope, along with its source. */
#define DISK(name) CLOSED_BY(disk_close) struct disk name = {0}

enum salvor_status disk_open(struct disk *disk, const char *path, const salvor_options *options);
/* For a source that somebody else closes. Takes the zone and the code page from a case. */
enum salvor_status disk_borrow(struct disk *disk, struct source *source, const salvor_case *like);
void disk_close(struct disk *disk);

/* Where the headers of the volumes lie that are expected. */
struct ranges disk_header_places(struct disk *disk);
/* Whether the start of the source or a partition table puts a volume at `offset`. */
bool disk_expects_volume(const struct disk *disk, uint64_t offset);
/* The lowest start that a volume around `offset` can have. */
uint64_t disk_floor(const struct disk *disk, uint64_t offset);
/* The highest end that it can have: that of its partition, the next volume, or the source. */
uint64_t disk_limit(const struct disk *disk, uint64_t offset);
/*
 * Where a volume begins that has lost its header, and needs `room` bytes before `offset`: with its
 * partition, or else on the last boundary of 1 MiB. NOWHERE if there is no room.
 */
uint64_t disk_guess_start(const struct disk *disk, uint64_t offset, uint64_t room);
/* Whether a mark at `offset` is still unaccounted for, and so may vote for another volume. */
bool disk_is_open(const struct disk *disk, uint64_t offset);

#endif
