/* The surveyor of CosmOS, and what its files share. */
#ifndef CARVE_VOLUMES_COSMOS_COSMOS_H
#define CARVE_VOLUMES_COSMOS_COSMOS_H

#include "carve/volumes/surveyor.h"
#include "lib/base/map.h"
#include "lib/formats/cosmos.h"

#define MARK_COSMOS_SUPERBLOCK "cosmos-superblock"
#define MARK_COSMOS_DIRECTORY "cosmos-directory" /* the value is its kind */
#define MARK_COSMOS_WORN "cosmos-worn-directory" /* the same, with a few bits of its magic word flipped */

extern const struct surveyor cosmos_surveyor;

struct cosmos_probe {
    bool in_block_0; /* the one superblock is where the kernel's formatter puts it */
};

struct cosmos_survey {
    struct pool *pool;
    const struct disk *disk;
    struct volume *volume;
    uint64_t blocks;
    bool in_block_0;
    bool has_winner;
    uint64_t heads[COSMOS_KINDS]; /* by the winning replica */
    struct map followers;         /* by a block and a kind: the directory that names it as its predecessor */
    struct map current;    /* the directory blocks that the winner reaches, or a replica that ties with it */
    struct map outweighed; /* and those that replicas from another mount do, which have clearly lost */
    size_t steps;
};

/* locate.c */
void cosmos_recognise(const uint8_t *sector, uint64_t offset, struct sightings *sightings);
void cosmos_locate(const struct disk *disk, struct candidates *candidates);
void cosmos_deduce(const struct disk *disk, struct candidates *candidates);
/* The kind of directory that the sweep saw in a block of a volume at `start`, or -1. */
int cosmos_marked_kind(const struct disk *disk, uint64_t start, uint64_t block);

/* reach.c */
void cosmos_find_followers(struct cosmos_survey *survey);
/* Whether there is a directory of this kind in a block, or was one before the block was damaged. */
bool cosmos_leads_to_directory(const struct cosmos_survey *survey, uint64_t block, int kind);
/* Adds the chain from `head` to `seen`, up to a block that is in it. Returns how many objects it lists. */
size_t cosmos_follow(struct cosmos_survey *survey, uint64_t head, int kind, struct pool *pool,
                     struct map *seen);

/* replicas.c */
struct cosmos_replicas;
/* Reads every replica, and takes the heads from the best. */
struct cosmos_replicas *cosmos_elect(struct cosmos_survey *survey);
/* Records each replica against the winner, once the chains have shown how far the volume is in use. */
void cosmos_report_replicas(struct cosmos_survey *survey, const struct cosmos_replicas *replicas,
                            uint64_t last_known);

/* chains.c: mends the chain of one kind, and makes rows of its objects, each one block long so far. */
void cosmos_survey_chain(struct cosmos_survey *survey, struct file *root, int kind);

#endif
