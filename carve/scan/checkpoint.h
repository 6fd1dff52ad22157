/*
 * The case database while a scan writes it. It lives under a name of its own until the scan is done, and
 * holds what is needed to resume the sweep and the search.
 */
#ifndef CARVE_SCAN_CHECKPOINT_H
#define CARVE_SCAN_CHECKPOINT_H

#include "carve/disk/disk.h"
#include "lib/case/case.h"

struct checkpoint {
    struct database database;
    struct disk *disk;
    salvor_case *found;
    const char *path; /* NULL for a scan that stays in memory */
    const char *unfinished_path;
    struct memos memos;
    uint64_t swept;
    int64_t saved_at; /* in seconds, on a clock that only goes forward */
    bool resumable;   /* there is work in it that --resume can build on */
    bool finished;    /* the case is there under its own name */
};

#define CHECKPOINT(name) CLOSED_BY(checkpoint_close) struct checkpoint name = {0}

/* Starts a case at `path`, or with --resume takes up the marks of an earlier scan of the same source. */
enum salvor_status checkpoint_open(struct checkpoint *checkpoint, const char *path, struct disk *disk,
                                   salvor_case *found);
/* Both take the status of the work just done and pass it on. The first saves the marks now and then. */
enum salvor_status checkpoint_advance(struct checkpoint *checkpoint, uint64_t swept,
                                      enum salvor_status status);
enum salvor_status checkpoint_finish(struct checkpoint *checkpoint, enum salvor_status status);
void checkpoint_close(struct checkpoint *checkpoint);

#endif
