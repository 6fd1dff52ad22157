/* What a surveyor may consult: the source, the marks, and what has been settled so far. */
#ifndef CARVE_DISK_DISK_H
#define CARVE_DISK_DISK_H

#include "carve/disk/partitions.h"
#include "lib/base/codepage.h"
#include "lib/case/marks.h"

struct scene {
    struct pool pool;
    struct source *source;
    struct marks marks;
    struct partition_table table;
    struct zone zone;
    struct codepage codepage;
    bool hasty; /* only damage is asked for: spend no time on the content of deleted files */

    struct ranges foreign;    /* file systems that we do not repair */
    VEC(struct range) placed; /* what the accepted volumes surely cover, in no order */
    struct ranges explained;  /* the structures and files of those volumes, and of older ones beneath */
};

/* Declares a scene that is released at the end of the scope, along with its source. */
#define SCENE(name) __attribute__((cleanup(scene_close))) struct scene name = {0}

enum salvor_status scene_open(struct scene *scene, const char *path, const salvor_options *options);
void scene_close(struct scene *scene);

/* Whether the start of the source or a partition table puts a volume at `offset`. */
bool scene_expects_volume(const struct scene *scene, uint64_t offset);
/* The lowest start that a volume around `offset` can have. */
uint64_t scene_floor(const struct scene *scene, uint64_t offset);
/* The highest end that it can have: that of its partition, the next volume, or the source. */
uint64_t scene_limit(const struct scene *scene, uint64_t offset);
/*
 * Where a volume begins that has lost its header, and needs `room` bytes before `offset`: with its
 * partition, or else on the last boundary of 1 MiB. NOWHERE if there is no room.
 */
uint64_t scene_guess_start(const struct scene *scene, uint64_t offset, uint64_t room);
/* Whether a mark at `offset` is still unaccounted for, and so may vote for another volume. */
bool scene_is_open(const struct scene *scene, uint64_t offset);

#endif
