#include "lib/case/view.h"

/* A walk that hops from header to header reads little; one that reads on gets ever larger windows. */
#define FIRST_FETCH (4 * KIB)

bool runs_read(struct source *source, const struct runs *runs, uint64_t position, void *bytes, size_t size)
{
    uint8_t *out = bytes;
    uint64_t at = position;
    uint64_t end = position + size;
    bool whole = true;
    for (size_t i = runs_find(runs, position); i < runs->count && runs->at[i].position < end; i++) {
        const struct run *run = &runs->at[i];
        uint64_t first = MAX(at, run->position);
        memset(out + (at - position), 0, first - at);
        at = MIN(end, run->position + run->length);
        whole &=
            source_read(source, run->offset + (first - run->position), out + (first - position), at - first);
    }
    memset(out + (at - position), 0, end - at);
    return whole;
}

uint8_t *runs_load(struct pool *pool, struct source *source, const struct runs *runs, size_t size)
{
    uint8_t *bytes = pool_alloc(pool, size + 1, 1);
    runs_read(source, runs, 0, bytes, size);
    return bytes;
}

struct view view_of_runs(struct pool *pool, struct source *source, const struct runs *runs, uint64_t size)
{
    uint8_t *storage = pool_alloc(pool, VIEW_WINDOW, 1);
    return (struct view){.size = size, .source = source, .runs = runs, .storage = storage, .window = storage};
}

void view_retarget(struct view *view, const struct runs *runs, uint64_t size)
{
    view->runs = runs;
    view->size = size;
    view->fetched = 0;
    view->window_position = 0;
    view->window_size = 0;
}

struct view view_of_memory(const uint8_t *bytes, size_t size)
{
    return (struct view){.size = size, .window = bytes, .window_size = size};
}

const uint8_t *view_fetch(struct view *view, uint64_t position, size_t size)
{
    if (!view->source || size > VIEW_WINDOW || !fits(position, size, view->size) ||
        is_interrupted(view->source->options))
        return NULL;
    bool reading_on =
        position >= view->window_position && position - view->window_position <= 2 * view->window_size;
    uint64_t wanted = reading_on ? MIN(MAX(2 * view->window_size, FIRST_FETCH), VIEW_WINDOW) : FIRST_FETCH;
    view->window_position = position;
    view->window_size = MIN(MAX(wanted, size), view->size - position);
    view->fetched += view->window_size;
    runs_read(view->source, view->runs, position, view->storage, view->window_size);
    return view->window;
}

const uint8_t *view_some(struct view *view, uint64_t position, size_t *size)
{
    const uint8_t *bytes = view_at(view, position, 1);
    *size = bytes ? view->window_size - (position - view->window_position) : 0;
    return bytes;
}
