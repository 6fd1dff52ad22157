/* The bytes of one file, or of what might be one: runs from the source, bytes kept in the case, and zeros. */
#ifndef LIB_CASE_CONTENT_H
#define LIB_CASE_CONTENT_H

#include "lib/source/source.h"

struct content {
    const struct runs *runs;
    const struct literals *literals; /* may be NULL */
    uint64_t valid_size;             /* the runs read as zeros from here on; or NOWHERE */
};

struct content content_of_file(const struct file *file);
struct content content_of_runs(const struct runs *runs);
/* The one function that reads content. Returns whether the medium delivered all that was asked of it. */
bool content_read(struct source *source, const struct content *content, uint64_t position, void *bytes,
                  size_t size);
/* Short for content_read() of these. */
bool file_read(struct source *source, const struct file *file, uint64_t position, void *bytes, size_t size);
bool runs_read(struct source *source, const struct runs *runs, uint64_t position, void *bytes, size_t size);
/* The first `size` bytes of the runs, followed by a NUL. */
uint8_t *runs_load(struct pool *pool, struct source *source, const struct runs *runs, size_t size);

/* The most that one view_at() can ask for. */
#define VIEW_WINDOW (128 * KIB)

/* A window that moves over content, for parsers. */
struct view {
    uint64_t size;
    uint64_t fetched;    /* bytes read so far, the measure of the work done through this view */
    struct trail *trail; /* where a walk may keep its state for the next: see carve/files/trail.h; or NULL */

    struct source *source;
    struct content content;
    uint8_t *storage;
    const uint8_t *window;
    uint64_t window_position;
    size_t window_size;
};

/* A view of the first `size` bytes of `runs`, which must outlive it. Its window comes from `pool`. */
struct view view_of_runs(struct pool *pool, struct source *source, const struct runs *runs, uint64_t size);
/* Points a view of runs at other runs, and keeps its window's memory. */
void view_retarget(struct view *view, const struct runs *runs, uint64_t size);
/* The same two for all that is stored of a file. */
struct view view_of_file(struct pool *pool, struct source *source, const struct file *file);
void view_retarget_file(struct view *view, const struct file *file);
struct view view_of_memory(const uint8_t *bytes, size_t size);

const uint8_t *view_fetch(struct view *view, uint64_t position, size_t size);

/* `size` bytes at `position`, or NULL if the view ends before that. They hold until the next call. */
static inline const uint8_t *view_at(struct view *view, uint64_t position, size_t size)
{
    if (position >= view->window_position && fits(position - view->window_position, size, view->window_size))
        return view->window + (position - view->window_position);
    return view_fetch(view, position, size);
}

/* As many bytes at `position` as come cheaply, at least one; NULL at the end. For scanning. */
const uint8_t *view_some(struct view *view, uint64_t position, size_t *size);

#endif
