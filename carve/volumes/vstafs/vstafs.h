/* The surveyor of VSTa FS, and what its files share. */
#ifndef CARVE_VOLUMES_VSTAFS_VSTAFS_H
#define CARVE_VOLUMES_VSTAFS_VSTAFS_H

#include "carve/files/witness.h"
#include "carve/volumes/surveyor.h"
#include "lib/base/map.h"
#include "lib/base/ownership.h"
#include "lib/formats/vstafs.h"

#define MARK_VSTAFS_SUPERBLOCK "vstafs-superblock"
#define MARK_VSTAFS_HEADER "vstafs-header" /* the value is the start of the volume, by its first extent */

/* The superblock and the sectors of the free list. */
#define VSTAFS_SYSTEM_OWNER UINT32_MAX

extern const struct surveyor vstafs_surveyor;

struct vstafs_free_list {
    struct ranges runs;    /* the free sectors, as far as the list could be read */
    struct ranges sectors; /* the list's own */
    const char *problem;   /* NULL if it is well formed */
};

/* A file or folder whose header has been read. */
struct vstafs_node {
    struct file *file;
    uint32_t id; /* as an owner */
    uint32_t sector;
    struct vstafs_header header;
    uint8_t raw[VSTAFS_HEADER_SIZE];
    struct vstafs_node *newest; /* of its revisions; itself unless it is an older one */
};

/* An entry that could not be followed at once. */
struct vstafs_lead {
    struct file *folder; /* NULL for one found in a piece of a lost folder */
    const char *name;
    uint64_t slot;
    uint32_t sector;
};

struct vstafs_survey {
    struct pool *pool;
    const struct disk *disk;
    struct volume *volume;
    uint64_t sectors;
    struct vstafs_free_list free;
    bool free_trusted;
    struct ranges pending;       /* sectors that were waiting to be freed */
    struct ranges folder_pieces; /* sectors of folders whose header is lost */
    struct ownership owners;
    VEC(struct vstafs_node *) nodes;
    size_t listed;                     /* the nodes before this one have had their turn as folders */
    VEC(struct vstafs_lead) dead_ends; /* entries that lead to no header */
    VEC(struct vstafs_lead) hints;     /* entries that name a header, and may be out of date */
    struct map hint_of;                /* from a header's sector to an index in `hints`, plus one */
    struct map node_of;                /* from a header's sector to its node's id */
    uint64_t step_budget;              /* double claims that may still be looked into */
    uint64_t unlisted; /* bytes of folders that may still be listed; many headers can name the same sectors */
};

/* locate.c */
extern const struct cues vstafs_cues;
void vstafs_recognise(const uint8_t *sector, uint64_t offset, struct sightings *sightings);
void vstafs_locate(const struct disk *disk, struct candidates *candidates);
void vstafs_deduce(const struct disk *disk, struct candidates *candidates);
struct vstafs_free_list vstafs_read_free_list(struct pool *pool, const struct disk *disk, uint64_t start,
                                              uint32_t first, uint64_t sectors);
/* The sectors in which the sweep saw headers of the volume at `start`. */
struct ranges vstafs_marked_headers(struct pool *pool, const struct disk *disk, uint64_t start,
                                    uint64_t sectors);

/* headers.c */
uint64_t vstafs_offset(const struct vstafs_survey *survey, uint64_t sector);
/* Whether enough of a header is in this sector to go on with. */
bool vstafs_has_header(const struct vstafs_survey *survey, uint32_t sector);
/* Reads and mends the header of `file`, and claims its sectors. */
struct vstafs_node *vstafs_read_header(struct vstafs_survey *survey, struct file *file, uint32_t sector);
/* Gives `file` a new header in place of a destroyed one, with the sectors that follow it. */
struct vstafs_node *vstafs_replace_header(struct vstafs_survey *survey, struct file *file, uint32_t sector,
                                          uint32_t count);
/* Stores the mended header in the row. */
void vstafs_write_row(const struct vstafs_node *node);

/* tree.c */
/* Takes in the file with this header, its older revisions, and all below it. */
void vstafs_adopt(struct vstafs_survey *survey, struct file *file, uint32_t sector);
void vstafs_walk(struct vstafs_survey *survey);
void vstafs_add_hint(struct vstafs_survey *survey, struct vstafs_lead lead);
struct file *vstafs_file_of(struct vstafs_survey *survey, const struct vstafs_lead *lead,
                            enum salvor_origin origin);

/* orphans.c */
/* The header in a sector that the sweep has marked. */
struct vstafs_header vstafs_peek(const struct vstafs_survey *survey, uint64_t sector);
void vstafs_adopt_orphans(struct vstafs_survey *survey, const struct ranges *headers);
void vstafs_settle_dead_ends(struct vstafs_survey *survey, const struct ranges *headers);
/* Makes files of sectors that are neither owned nor free. Returns how many such sectors there are. */
uint64_t vstafs_pass_on_unowned(struct vstafs_survey *survey, const struct ranges *headers);

/* removed.c */
void vstafs_recover_removed(struct vstafs_survey *survey, const struct ranges *headers);

#endif
