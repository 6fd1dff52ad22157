#include "lib/case/content.h"

/* A walk that hops from header to header reads little; one that reads on gets ever larger windows. */
#define FIRST_FETCH (4 * KIB)

static bool read_runs(struct source *source, const struct runs *runs, uint64_t position, void *bytes,
                      size_t size)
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

static uint64_t literal_end(const void *item)
{
    const struct literal *literal = item;
    return literal->position + literal->size;
}

bool content_read(struct source *source, const struct content *content, uint64_t position, void *bytes,
                  size_t size)
{
    size_t valid = position < content->valid_size ? MIN(size, content->valid_size - position) : 0;
    bool whole = !valid || read_runs(source, content->runs, position, bytes, valid);
    memset((uint8_t *)bytes + valid, 0, size - valid);
    const struct literals *literals = content->literals;
    for (size_t i = literals ? FIRST_ENDING_AFTER(literals, literal_end, position) : 0;
         literals && i < literals->count && literals->at[i].position < position + size; i++) {
        const struct literal *literal = &literals->at[i];
        uint64_t start = MAX(position, literal->position);
        memcpy((uint8_t *)bytes + (start - position), literal->bytes + (start - literal->position),
               MIN(position + size, literal_end(literal)) - start);
    }
    return whole;
}

struct content content_of_file(const struct file *file)
{
    return (struct content){&file->runs, &file->literals, file->valid_size};
}

struct content content_of_runs(const struct runs *runs)
{
    return (struct content){runs, NULL, NOWHERE};
}

bool file_read(struct source *source, const struct file *file, uint64_t position, void *bytes, size_t size)
{
    struct content content = content_of_file(file);
    return content_read(source, &content, position, bytes, size);
}

bool runs_read(struct source *source, const struct runs *runs, uint64_t position, void *bytes, size_t size)
{
    struct content content = content_of_runs(runs);
    return content_read(source, &content, position, bytes, size);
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
    return (struct view){.size = size,
                         .source = source,
                         .content = content_of_runs(runs),
                         .storage = storage,
                         .window = storage};
}

void view_retarget(struct view *view, const struct runs *runs, uint64_t size)
{
    view->content = content_of_runs(runs);
    view->size = size;
    view->fetched = 0;
    view->window_position = 0;
    view->window_size = 0;
}

struct view view_of_file(struct pool *pool, struct source *source, const struct file *file)
{
    struct view view = view_of_runs(pool, source, &file->runs, 0);
    view_retarget_file(&view, file);
    return view;
}

void view_retarget_file(struct view *view, const struct file *file)
{
    view_retarget(view, &file->runs, file_stored_size(file));
    view->content = content_of_file(file);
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
    content_read(view->source, &view->content, position, view->storage, view->window_size);
    return view->window;
}

const uint8_t *view_some(struct view *view, uint64_t position, size_t *size)
{
    const uint8_t *bytes = view_at(view, position, 1);
    *size = bytes ? view->window_size - (position - view->window_position) : 0;
    return bytes;
}
