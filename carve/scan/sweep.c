#include "carve/scan/sweep.h"

#include "carve/scan/pass.h"
#include "lib/source/salvage.h"

enum {
    MARKS_CONFIRMED = 16, /* of each kind */
};

/* Moves `*at` to the end, or as far towards the limit as the last file has led. */
static enum salvor_status sweep_part(struct disk *disk, salvor_options *options, uint64_t *at, uint64_t end,
                                     uint64_t limit)
{
    PASS(pass, disk, options, {*at, end}, limit);
    TRY(pass_run(&pass));
    EACH_OF (stretch, &pass.stretches) {
        if (salvage_is_postponed(disk->source->salvage, stretch->place)) {
            ranges_add(&disk->pool, &disk->postponed, stretch->place.start, stretch->place.end);
            continue;
        }
        EACH (sighting, &stretch->sightings.found)
            marks_add(&disk->marks, sighting->kind, sighting->mark);
    }
    *at = pass.reached;
    return SALVOR_OK;
}

enum salvor_status sweep_stage(struct disk *disk, salvor_options *options, uint64_t *at, uint64_t limit)
{
    if (disk->opened && disk->source->kind == SOURCE_DEVICE && !disk->postponed.count)
        salvage_set_pace(disk->source->salvage, SALVAGE_POSTPONING);
    return sweep_part(disk, options, at, MIN(limit, round_down(*at, SWEEP_STAGE) + SWEEP_STAGE), limit);
}

enum salvor_status sweep_catch_up(struct disk *disk, salvor_options *options)
{
    disk->ahead.wanted = false;
    if (!disk->opened)
        return SALVOR_OK;
    salvage_set_pace(disk->source->salvage, SALVAGE_RETURNING);
    if (disk->postponed.count)
        progress_begin(options, "narrowing errors", ranges_total(&disk->postponed));
    EACH (range, &disk->postponed)
        TRY(sweep_part(disk, options, &(uint64_t){range->start}, range->end, range->end));
    if (disk->postponed.count)
        marks_sort(&disk->marks);
    disk->postponed.count = 0;
    salvage_set_pace(disk->source->salvage, SALVAGE_AT_ONCE);
    return SALVOR_OK;
}

enum salvor_status sweep_ranges(struct disk *disk, salvor_options *options, const struct ranges *ranges)
{
    EACH (range, ranges)
        for (uint64_t at = range->start; at < range->end;)
            TRY(sweep_stage(disk, options, &at, range->end));
    return sweep_catch_up(disk, options);
}

static bool is_seen_again(struct disk *disk, const char *kind, const struct mark *mark)
{
    SCRATCH(scratch);
    uint8_t sector[SECTOR];
    struct sightings sightings = {&scratch};
    if (!source_read(disk->source, mark->offset, sector, sizeof sector))
        return true;
    show_sectors(&sightings, mark->offset, sector, sizeof sector);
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
