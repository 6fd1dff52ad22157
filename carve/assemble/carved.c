#include "carve/assemble/carved.h"

/* How far a walk gets into a foreign block on no merit. */
#define STUMBLE 16

static const char *carved_name(struct pool *pool, uint64_t offset, const struct measure *measure)
{
    char date[TIME_TEXT_SIZE];
    if (!*time_format(measure->captured, date))
        return pool_format(pool, "%012" PRIu64 ".%s", offset, measure->type->extension);
    return pool_format(pool, "%.10s_%.2s%.2s%.2s_%012" PRIu64 ".%s", date, date + 11, date + 14, date + 17,
                       offset, measure->type->extension);
}

struct file *carved_add(const struct disk *disk, salvor_case *found, const struct runs *runs,
                        const struct measure *measure)
{
    SCRATCH(scratch);
    struct volume *whole = found->volumes.at[0];
    struct file *file =
        file_new(whole, NULL, KIND_FILE, SALVOR_CARVED, carved_name(&scratch, runs->at[0].offset, measure));
    file->size = measure->length;
    file->modified = zone_to_utc(&disk->zone, measure->captured);
    file->type = pool_string(&whole->pool, measure->type->media_type);
    runs_add_slice(&whole->pool, &file->runs, 0, runs, 0, measure->length);
    file_infer(file, "found by its signature, and measured by its own structure");
    if (!measure->complete)
        file_flaw(file, measure->length, 0, FLAW_CUT_OFF);
    return file;
}

static bool starts_with(const struct file *file, const struct runs *runs)
{
    if (file->runs.count < runs->count || MIN(file->valid_size, file->size) < runs_end(runs))
        return false;
    for (size_t i = 0; i < runs->count; i++) {
        const struct run *own = &file->runs.at[i];
        if (own->offset != runs->at[i].offset || own->position != runs->at[i].position ||
            own->length < runs->at[i].length)
            return false;
    }
    return true;
}

bool carved_is_held(const struct files *rows, const struct runs *runs, bool exactly)
{
    EACH_OF (file, rows)
        if (starts_with(file, runs) && (!exactly || file->size == runs_end(runs)))
            return true;
    return false;
}

bool carved_adds_nothing(const struct file *row, uint64_t size, uint64_t block_size, uint64_t good)
{
    return good <= round_up(size, block_size) + STUMBLE && row->valid_size >= MIN(good, size);
}
