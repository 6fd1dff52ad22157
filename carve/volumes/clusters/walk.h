/*
 * The survey that FAT and exFAT share. A dialect reads folders and the table; the walk gives every entry
 * the clusters that some record shows, and leaves the rest to the solver. It goes in this order, so that
 * surer claims always come first:
 *
 *   1. folders.c        folders that the tree leads to
 *   2. chains.c         files whose chain fits their size
 *   3. lost_folders.c   folders that nothing leads to
 *   4. mend.c           files whose chain does not fit
 *   5. salvaged.c       files inside what a checker has salvaged
 *   6. orphans.c        chains without an entry
 *   7. deleted.c        deleted files and remnants
 *   8. orphans.c        clusters without a chain
 */
#ifndef CARVE_VOLUMES_CLUSTERS_WALK_H
#define CARVE_VOLUMES_CLUSTERS_WALK_H

#include "carve/assemble/loose_ends.h"
#include "carve/files/witness.h"
#include "carve/volumes/clusters/copies.h"
#include "carve/volumes/surveyor.h"
#include "lib/base/map.h"
#include "lib/base/ownership.h"
#include "lib/base/text.h"
#include "lib/formats/heap.h"

/* Where one entry of a folder leads. */
struct pointer {
    uint32_t first;
    uint64_t size;
    bool folder;
    bool deleted;
    bool owes_signature; /* by its name */
    bool behind_end;     /* in a glance: an end mark comes before it */
};

enum look {
    LOOK_OTHER,
    LOOK_BLANK,
    LOOK_BODY, /* it holds entries */
    LOOK_HEAD, /* it opens with "." and ".." */
};

/* What a cluster looks like on its own. */
struct glance {
    enum look look;
    uint32_t self;   /* by the "." and ".." of a head */
    uint32_t parent; /* 0 for the root */
    bool open;       /* it has no end mark, so the folder may go on */
    VEC(struct pointer) pointers;
};

/* A file or folder, and the clusters that it has been given. */
struct node {
    struct file *file; /* NULL for what the format itself needs, such as a bitmap */
    struct node *parent;
    uint32_t id; /* as an owner */
    uint32_t first;
    uint64_t wanted;       /* clusters, by its size; 0 for a folder that states none */
    bool contiguous;       /* by its entry, so that the table has no say */
    bool placed;           /* its extents are final */
    bool postponed;        /* a folder whose first cluster did not bear out its entry */
    struct ranges extents; /* clusters, in the file's order */
    uint64_t count;
};

struct nodes {
    struct node **at;
    size_t count;
    size_t capacity;
};

/* Where an entry stands in its folder. */
enum place {
    PLACE_IN_SIGHT,
    PLACE_BEHIND_STRAY_END, /* it counts, unless its clusters show it to be stale */
    PLACE_BEHIND_END,
};

struct end_mark {
    size_t slot;
    enum place behind;
};

struct walk;

/* Where a volume records which clusters are in use. */
enum allocation_record {
    RECORD_TABLE,  /* a link frees or takes a cluster */
    RECORD_BITMAP, /* links of free clusters mean nothing, and outlive a deletion */
};

struct dialect {
    enum allocation_record allocation_record;
    uint64_t largest_file;
    bool deletion_may_halve_start; /* Windows clears the high half of a deleted entry's first cluster */
    const char *entries_mark;      /* the kind of mark on sectors that hold entries */
    const char *head_mark; /* the kind whose value is a head's own cluster; NULL if folders have no heads */
    void (*glance)(struct pool *pool, const struct heap *heap, const uint8_t *bytes, size_t size,
                   struct glance *glance);
    /* Calls walk_add() for each entry of a folder, and reports what is wrong if the folder is linked. */
    void (*list)(struct walk *walk, struct node *folder, const uint8_t *bytes, size_t size);
    /* The same for what follows an end mark, if list() has put that off; see end_marks.h. */
    void (*list_rest)(struct walk *walk, struct node *folder, const uint8_t *bytes, size_t size,
                      struct end_mark mark);
    /* Called once the tree is walked, before any chain is mended; or NULL. */
    void (*weigh_allocation)(struct walk *walk);
};

enum allocation {
    ALLOCATION_FREE,
    ALLOCATION_USED,
    ALLOCATION_UNSURE, /* the record of it is destroyed */
};

struct walk {
    struct pool pool;
    struct pool placing; /* of `owners` and `passes`, which make room for the rows at the end of walk_run() */
    const struct disk *disk;
    struct source *source;
    struct volume *volume;
    const struct dialect *dialect;
    void *context; /* the dialect's own */
    struct heap heap;
    struct folding folding; /* by which two names are the same */

    uint32_t *next; /* the link of each cluster; where the copies of the table differ, the likeliest */
    struct copies copies;
    const uint8_t *bitmap; /* of a dialect that has one; NULL if it is lost */
    bool has_blanks;       /* parts of that record are wiped, so a blank stretch proves nothing */
    uint64_t known_group;  /* the start of the last stretch looked at, and whether it is blank */
    bool known_blank;

    struct ownership owners;
    struct nodes nodes;
    struct node *root;
    size_t listed;      /* the nodes before this one have had their turn as folders */
    size_t followed;    /* and as files */
    struct nodes later; /* folders that wait for surer claims */
    struct end_marks *end_marks;
    struct lost_folders *lost_folders;
    struct map lost_chains; /* see chains.h */
    struct map lost_by_length;
    bool has_broken_chains; /* the solver will have to go on from some */
    struct map overhangs;   /* from the cluster after a file's last to that file's id */
    uint64_t step_budget;   /* steps that may still be spent on following chains */
    uint8_t *passes;        /* how often a chain has been followed through each cluster */
};

#define WALK(name) CLOSED_BY(walk_close) struct walk name = {0}

/* Starts a walk with a table in which everything is free. */
void walk_open(struct walk *walk, const struct disk *disk, struct volume *volume,
               const struct dialect *dialect, struct heap heap);
void walk_close(struct walk *walk);
/* Surveys everything from the root on. A root outside the heap has `first` 0, and its runs set. */
void walk_run(struct walk *walk, struct file *root, uint32_t first);

/* Adds the row and the node for an entry of `folder`. The caller fills in the name, times and record. */
struct node *walk_add(struct walk *walk, struct node *folder, const struct pointer *pointer, bool contiguous);
struct node *walk_add_node(struct walk *walk, struct file *file, uint32_t first, uint64_t wanted);
struct node *walk_owner(const struct walk *walk, uint64_t cluster);

/* Appends clusters to a node, and claims those that nobody has. */
void walk_take(struct walk *walk, struct node *node, uint64_t start, uint64_t end);
void walk_take_path(struct walk *walk, struct node *node, const struct ranges *path);
/* Cuts a node down to its first `count` clusters, and gives up the rest. */
void walk_cut(struct walk *walk, struct node *node, uint64_t count);
/* Appends clusters to a node, and claims none. */
void walk_list_path(struct walk *walk, struct node *node, const struct ranges *path);
/* Passes the node on to the solver, with its clusters as all that is known of it. */
void walk_leave_lead(const struct walk *walk, const struct node *node, enum onward onward);
void path_cut(struct ranges *path, uint64_t count);
uint32_t node_last(const struct node *node);
bool node_is_linked_file(const struct node *node);

/* The runs of the first `size` bytes of some clusters. */
struct runs walk_runs(const struct walk *walk, struct pool *pool, const struct ranges *path, uint64_t size);
struct testimony walk_witness(const struct walk *walk, const struct ranges *path, uint64_t size,
                              const char *name, bool thorough);
struct glance walk_glance(const struct walk *walk, struct pool *pool, uint32_t cluster);
/* Where a cluster lies, or NOWHERE if there is no such cluster. */
uint64_t walk_offset(const struct walk *walk, uint64_t cluster);

enum allocation walk_allocation(struct walk *walk, uint64_t cluster);
/* The end of the stretch from `start` on that has one allocation; at most `limit`. */
uint64_t walk_allocation_stretch(struct walk *walk, uint64_t start, uint64_t limit);
static inline bool walk_allocates_by(const struct walk *walk, enum allocation_record record)
{
    return walk->dialect->allocation_record == record;
}

/* Whether there is no record at all any more of which clusters are in use. */
static inline bool walk_allocation_is_lost(const struct walk *walk)
{
    return walk_allocates_by(walk, RECORD_BITMAP) && !walk->bitmap;
}

/* Takes note that a cluster in use is recorded as free. */
void walk_doubt_allocation(struct walk *walk, uint64_t cluster);
/* Whether the cluster is marked in use only because its part of the table reads as all ones. */
bool walk_is_filler(const struct walk *walk, uint64_t cluster);
/* Spends steps of the budget; false once it has run out. */
bool walk_step(struct walk *walk, uint64_t steps);
/*
 * The same for one link of a chain. The first few passes through each cluster cost nothing, so that entries
 * which use up the budget take nothing from a file that has its clusters to itself.
 */
static inline bool walk_pass(struct walk *walk, uint32_t cluster)
{
    /* Enough to weigh every copy of the table against the active one. */
    const unsigned free_passes = 4 * MOST_COPIES;
    if (walk->passes[cluster] == free_passes)
        return walk_step(walk, 1);
    walk->passes[cluster]++;
    return true;
}

/* The stages. */
void folders_walk(struct walk *walk);
void lost_folders_adopt(struct walk *walk);
void chains_place_sound(struct walk *walk);
void chains_mend(struct walk *walk);
void salvaged_restore(struct walk *walk);
void orphans_adopt_chains(struct walk *walk);
void deleted_leave_leads(struct walk *walk);
void orphans_pass_on_rest(struct walk *walk);

#endif
