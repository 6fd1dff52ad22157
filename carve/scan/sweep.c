#include "carve/scan/sweep.h"

#include "carve/files/carver.h"
#include "carve/volumes/surveyor.h"
#include "lib/base/parallel.h"
#include "lib/source/salvage.h"

/* One thread takes a stretch at a time, in ascending order, so that the medium is read nearly in order. */
#define STRETCH_SIZE (2 * MIB)
/* Small enough to be still in the core's cache when the recognisers look at it. */
#define BLOCK_SIZE (256 * KIB)
/* Signatures that repeat within one file become one mark when they are this close. */
#define REPEAT_DISTANCE (256 * KIB)

enum {
    LOOK_BACK = 4,        /* marks among which to look for one to lengthen */
    MARKS_CONFIRMED = 16, /* of each kind */
};

struct sighting {
    const char *kind;
    struct mark mark;
};

struct sightings {
    struct pool *pool;
    struct range stretch;
    uint64_t offset; /* of the sector being shown */
    VEC(struct sighting) found;
};

struct sweeper {
    struct pool pool;
    uint8_t *block;
};

struct sweep {
    struct source *source;
    salvor_options *options;
    VEC(struct sightings) stretches;
    struct sweeper sweepers[MOST_WORKERS];
};

static void add_sighting(struct sightings *sightings, const char *kind, uint64_t value, uint64_t distance)
{
    for (size_t back = 1; back <= MIN(sightings->found.count, (size_t)LOOK_BACK); back++) {
        struct sighting *earlier = &sightings->found.at[sightings->found.count - back];
        if (earlier->kind != kind)
            continue;
        if (earlier->mark.value != value ||
            earlier->mark.offset + earlier->mark.length + distance < sightings->offset)
            break;
        earlier->mark.length = sightings->offset + SECTOR - earlier->mark.offset;
        return;
    }
    PUSH(sightings->pool, &sightings->found, (struct sighting){kind, {sightings->offset, value, SECTOR}});
}

void sight(struct sightings *sightings, const char *kind, uint64_t value)
{
    add_sighting(sightings, kind, value, 0);
}

bool sighted(const struct sightings *sightings, const char *kind)
{
    for (size_t back = 1; back <= MIN(sightings->found.count, (size_t)LOOK_BACK); back++) {
        const struct sighting *earlier = &sightings->found.at[sightings->found.count - back];
        if (earlier->mark.offset + earlier->mark.length > sightings->offset &&
            strcmp(earlier->kind, kind) == 0)
            return true;
    }
    return false;
}

static void show_sector(const uint8_t *sector, struct sightings *sightings)
{
    for (size_t i = 0; i < surveyor_count; i++)
        surveyors[i]->recognise(sector, sightings->offset, sightings);
    for (size_t i = 0; i < layer_count; i++)
        layers[i]->recognise(sector, sightings->offset, sightings);
    const struct file_type *type = NULL;
    const struct carver *carver = carver_recognise(sector, &type);
    if (carver)
        add_sighting(sightings, carver->family, 0, carver->repeats ? REPEAT_DISTANCE : 0);
}

static enum salvor_status sweep_stretch(void *context, size_t index, unsigned worker)
{
    struct sweep *sweep = context;
    struct sweeper *sweeper = &sweep->sweepers[worker];
    struct sightings *sightings = &sweep->stretches.at[index];
    if (!sweeper->block)
        sweeper->block = pool_alloc(&sweeper->pool, BLOCK_SIZE + 6 * SECTOR, 1);
    /* The kernel copies fastest to an aligned address. */
    uint8_t *block =
        sweeper->block + (round_up((uintptr_t)sweeper->block, SECTOR) - (uintptr_t)sweeper->block);
    sightings->pool = &sweeper->pool;

    for (uint64_t at = sightings->stretch.start; at < sightings->stretch.end; at += BLOCK_SIZE) {
        size_t size = MIN(BLOCK_SIZE, sightings->stretch.end - at);
        source_read(sweep->source, at, block, size);
        for (size_t i = 0; i < size; i += SECTOR) {
            sightings->offset = at + i;
            __builtin_prefetch(block + i + 4 * SECTOR);
            __builtin_prefetch(block + i + 4 * SECTOR + 64);
            if (!is_blank(block + i, SECTOR))
                show_sector(block + i, sightings);
        }
    }
    progress_add(sweep->options, sightings->stretch.end - sightings->stretch.start);
    return SALVOR_OK;
}

/* Cuts what is not a hole into stretches, and returns their total size. */
static uint64_t plan_stretches(struct pool *pool, struct sweep *sweep, uint64_t start, uint64_t end)
{
    uint64_t total = 0;
    struct range data;
    for (uint64_t at = start; source_next_data(sweep->source, at, end, &data);) {
        uint64_t past = round_up(data.end, SECTOR);
        for (at = round_down(data.start, SECTOR); at < past; at = LAST(&sweep->stretches)->stretch.end) {
            struct range stretch = {at, MIN(past, round_down(at, STRETCH_SIZE) + STRETCH_SIZE)};
            PUSH(pool, &sweep->stretches, (struct sightings){.stretch = stretch});
            total += stretch.end - stretch.start;
        }
    }
    return total;
}

static void sweep_close(struct sweep *sweep)
{
    for (size_t i = 0; i < MOST_WORKERS; i++)
        pool_clear(&sweep->sweepers[i].pool);
}

static enum salvor_status sweep_part(struct disk *disk, salvor_options *options, uint64_t start, uint64_t end)
{
    SCRATCH(scratch);
    CLOSED_BY(sweep_close) struct sweep sweep = {.source = disk->source, .options = options};
    uint64_t planned = plan_stretches(&scratch, &sweep, start, end);
    progress_add(options, end - start - MIN(planned, end - start));
    TRY(parallel_on(source_readers(disk->source), options, sweep.stretches.count, sweep_stretch, &sweep));
    EACH (stretch, &sweep.stretches) {
        if (salvage_is_postponed(disk->source->salvage, stretch->stretch)) {
            ranges_add(&disk->pool, &disk->postponed, stretch->stretch.start, stretch->stretch.end);
            continue;
        }
        EACH (sighting, &stretch->found)
            marks_add(&disk->marks, sighting->kind, sighting->mark);
    }
    return SALVOR_OK;
}

enum salvor_status sweep_stage(struct disk *disk, salvor_options *options, uint64_t start, uint64_t end)
{
    if (disk->opened && disk->source->kind == SOURCE_DEVICE && !disk->postponed.count)
        salvage_set_pace(disk->source->salvage, SALVAGE_POSTPONING);
    return sweep_part(disk, options, start, end);
}

enum salvor_status sweep_catch_up(struct disk *disk, salvor_options *options)
{
    if (!disk->opened)
        return SALVOR_OK;
    salvage_set_pace(disk->source->salvage, SALVAGE_RETURNING);
    if (disk->postponed.count)
        progress_begin(options, "narrowing errors", ranges_total(&disk->postponed));
    EACH (range, &disk->postponed)
        TRY(sweep_part(disk, options, range->start, range->end));
    if (disk->postponed.count)
        marks_sort(&disk->marks);
    disk->postponed.count = 0;
    salvage_set_pace(disk->source->salvage, SALVAGE_AT_ONCE);
    return SALVOR_OK;
}

enum salvor_status sweep_ranges(struct disk *disk, salvor_options *options, const struct ranges *ranges)
{
    EACH (range, ranges)
        for (uint64_t at = range->start; at < range->end; at = round_down(at, SWEEP_STAGE) + SWEEP_STAGE)
            TRY(sweep_stage(disk, options, at, MIN(range->end, round_down(at, SWEEP_STAGE) + SWEEP_STAGE)));
    return sweep_catch_up(disk, options);
}

static bool is_seen_again(struct disk *disk, const char *kind, const struct mark *mark)
{
    SCRATCH(scratch);
    uint8_t sector[SECTOR];
    struct sightings sightings = {&scratch, .offset = mark->offset};
    if (!source_read(disk->source, mark->offset, sector, sizeof sector))
        return true;
    show_sector(sector, &sightings);
    return sighted(&sightings, kind);
}

bool sweep_confirms_marks(struct disk *disk)
{
    size_t asked = 0;
    size_t seen = 0;
    EACH_OF (list, &disk->marks.lists) {
        for (size_t i = 0; i < list->count; i += divide_up(list->count, MARKS_CONFIRMED), asked++)
            seen += is_seen_again(disk, list->kind, &list->at[i]);
    }
    /* Another version of salvor may have swept, and have recognised a little more or less. */
    return 10 * seen >= 9 * asked;
}
