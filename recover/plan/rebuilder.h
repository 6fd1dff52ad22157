/* A volume format, as the rebuild sees it: rows in, patches out. */
#ifndef RECOVER_PLAN_REBUILDER_H
#define RECOVER_PLAN_REBUILDER_H

#include "lib/formats/format.h"
#include "lib/source/patches.h"

/* The repair of one volume. Every decision comes from its rows, and only bytes from the source. */
struct repair {
    struct pool *pool;
    const salvor_case *found;
    const struct volume *volume;
    struct source *source;
    struct patches *patches;
    const salvor_options *options;
    bool cramped; /* a first try found no room, so orphans go to the root and need no folder */
};

struct rebuilder {
    const struct format *format;
    enum salvor_status (*plan)(struct repair *repair);
};

/* Refuses rows that no scan could have made. */
enum salvor_status repair_reject(const struct repair *repair, const char *problem);

/* partitions.c: plans the partition table, as volume 0 describes it. */
enum salvor_status plan_partitions(struct repair *repair);

#endif
