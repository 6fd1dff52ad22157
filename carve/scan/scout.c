#include "carve/scan/scout.h"

#include "lib/base/parallel.h"

struct scouting {
    struct source *source;
    salvor_options *options;
    VEC(struct range) places; /* from a signature to the end of its gap */
    pthread_mutex_t lock;
    uint64_t wasted;
    struct vouched_files *vouched;
};

static bool is_worth_scouting(struct scouting *scouting, uint64_t offset)
{
    LOCKED(&scouting->lock);
    return scouting->wasted <= scouting->source->size && !vouched_covers(scouting->vouched, offset);
}

static enum salvor_status scout_one(void *context, size_t index, unsigned worker)
{
    SCRATCH(scratch);
    struct scouting *scouting = context;
    struct range place = scouting->places.at[index];
    progress_add(scouting->options, SECTOR);
    if (!is_worth_scouting(scouting, place.start))
        return SALVOR_OK;
    struct runs runs = {&(struct run){0, place.start, place.end - place.start}, 1};
    struct view view = view_of_runs(&scratch, scouting->source, &runs, place.end - place.start);
    struct measure measure;
    const struct carver *carver = carver_measure(&view, false, &measure);
    LOCKED(&scouting->lock);
    scouting->wasted += vouched_add(scouting->vouched, carver, &view, &measure);
    (void)worker;
    return SALVOR_OK;
}

static int by_start(const void *left, const void *right)
{
    return ORDER(((const struct range *)left)->start, ((const struct range *)right)->start);
}

enum salvor_status scout_gaps(const struct disk *disk, salvor_options *options, const struct ranges *gaps,
                              struct vouched_files *vouched)
{
    SCRATCH(scratch);
    struct scouting scouting = {disk->source, options, .lock = PTHREAD_MUTEX_INITIALIZER, .vouched = vouched};
    struct range place;
    for (size_t i = 0; i < carver_count; i++)
        EACH (mark, marks_of(&disk->marks, carvers[i]->family))
            if (!carvers[i]->repeats && ranges_next(gaps, mark->offset, disk->source->size, &place) &&
                place.start == mark->offset)
                PUSH(&scratch, &scouting.places, place);
    SORT(&scouting.places, by_start);
    progress_begin(options, "carving", scouting.places.count * SECTOR);
    return parallel_on(source_readers(disk->source), options, scouting.places.count, scout_one, &scouting);
}
