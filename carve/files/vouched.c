#include "carve/files/vouched.h"

static bool is_settled(const struct measure *measure)
{
    return measure->vouched || (measure->complete && measure->sure == measure->length);
}

uint64_t walk_waste(const struct view *view, const struct measure *measure)
{
    uint64_t fair = is_settled(measure) ? 2 * (measure->length + VIEW_WINDOW) : measure->sure;
    return view->fetched - MIN(view->fetched, fair);
}

static uint64_t past_start(const void *item)
{
    return ((const struct vouched_file *)item)->offset + 1;
}

void vouched_close(struct vouched_files *vouched)
{
    pool_clear(&vouched->pool);
}

uint64_t vouched_add(struct vouched_files *vouched, const struct carver *carver, const struct view *view,
                     const struct measure *measure)
{
    uint64_t offset = view->content.runs->at[0].offset;
    uint64_t waste = walk_waste(view, measure);
    /* Later walks are rationed by their waste, which must not depend on what is known here. */
    if (waste || !(vouched->quick ? is_settled(measure) : measure->vouched))
        return waste;
    struct vouched_file file = {offset, measure->length, measure->sure, measure->captured,
                                carver, measure->type};
    size_t index = FIRST_ENDING_AFTER(&vouched->files, past_start, offset);
    /* Walks finish nearly in order, so few have to move. */
    PUSH(&vouched->pool, &vouched->files, file);
    struct vouched_file *place = &vouched->files.at[index];
    memmove(place + 1, place, (vouched->files.count - 1 - index) * sizeof file);
    *place = file;
    return 0;
}

bool vouched_covers(const struct vouched_files *vouched, uint64_t offset)
{
    size_t index = FIRST_ENDING_AFTER(&vouched->files, past_start, offset);
    return index && offset - vouched->files.at[index - 1].offset < vouched->files.at[index - 1].length;
}

static const struct vouched_file *find(const struct vouched_files *vouched, const struct view *view)
{
    const struct content *content = &view->content;
    if (!content->runs || content->runs->count != 1 || content->runs->at[0].position ||
        (content->literals && content->literals->count))
        return NULL;
    const struct run *run = &content->runs->at[0];
    size_t index = FIRST_ENDING_AFTER(&vouched->files, past_start, run->offset);
    const struct vouched_file *file = index < vouched->files.count ? &vouched->files.at[index] : NULL;
    bool is_as_it_lies = view->size <= MIN(run->length, content->valid_size);
    return file && file->offset == run->offset && file->length <= view->size && is_as_it_lies ? file : NULL;
}

const struct carver *vouched_measure(const struct vouched_files *vouched, struct view *view, bool thorough,
                                     struct measure *result)
{
    const struct vouched_file *file = find(vouched, view);
    if (!file)
        return carver_measure(view, thorough, result);
    *result = (struct measure){.type = file->type,
                               .captured = file->captured,
                               .good = file->length,
                               .fault = view->size,
                               .loose_start = NOWHERE};
    measure_whole(view, result, file->length, file->sure);
    result->vouched = !vouched->quick;
    return file->carver;
}
