#include "carve/scan/forecast.h"

#include "carve/disk/locate.h"
#include "carve/scan/sweep.h"
#include "lib/api/spool.h"
#include "lib/source/salvage.h"

static int by_start(const void *left, const void *right)
{
    const struct range *a = left;
    const struct range *b = right;
    return a->start != b->start ? ORDER(a->start, b->start) : ORDER(b->end, a->end);
}

/* Any number of entries can name the same space, and it is copied once. */
static void list_places(struct disk *disk, const salvor_case *seen)
{
    struct ranges *places = &disk->ahead.listed;
    EACH_OF (volume, &seen->volumes) {
        EACH_OF (file, &volume->files) {
            struct range place = file_plain_place(file);
            if (place.end - place.start >= SPOOL_SMALLEST && !file->flaws.count &&
                place.end <= disk->source->size)
                PUSH(&disk->pool, places, place);
        }
    }
    SORT(places, by_start);
    size_t kept = 0;
    EACH (place, places)
        if (!kept || places->at[kept - 1].end <= place->start)
            places->at[kept++] = *place;
    places->count = kept;
}

enum salvor_status forecast_files(struct disk *disk, const salvor_case *found, salvor_options *options)
{
    DISK(glimpse);
    CASE(seen) = case_new();
    /* As in the sweep, all that is healthy comes before the errors. */
    if (disk->source->kind == SOURCE_DEVICE)
        salvage_set_pace(disk->source->salvage, SALVAGE_POSTPONING);
    TRY(disk_borrow(&glimpse, disk->source, found));
    glimpse.metadata_only = glimpse.in_passing = glimpse.as_mounted = true;
    struct ranges headers = disk_header_places(&glimpse);
    TRY(sweep_ranges(&glimpse, options, &headers));
    locate_volumes(&glimpse, seen, &(struct ranges){0});
    list_places(disk, seen);
    return check_interrupt(options);
}
