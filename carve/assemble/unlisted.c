#include "carve/assemble/unlisted.h"

#include "carve/assemble/board.h"
#include "carve/assemble/loose_ends.h"
#include "carve/files/witness.h"
#include "lib/base/map.h"
#include "lib/base/text.h"

struct adoption {
    struct volume *volume;
    const struct loose_ends *ends;
    struct signatures *signatures;
    enum unlisted_kind kind;
    uint64_t covered;   /* where the last file ends */
    struct file *first; /* of the stretch at hand */
};

static uint64_t number_of(const struct loose_ends *ends, uint64_t offset)
{
    return ends->first_number + (offset - ends->grid.space.start) / ends->grid.block_size;
}

/* `measure` is empty for data without a signature. */
static void add_file(struct adoption *adoption, struct range place, const struct measure *measure)
{
    static const char *const evidence[] = {
        [UNLISTED_IN_USE] = "space in use without an entry, cut where files begin and end",
        [UNLISTED_REMNANT] = "data between the files that the volume lists",
        [UNLISTED_UNSURE] = "data between the known files, where nothing records any more what is in use",
    };
    SCRATCH(scratch);
    struct volume *volume = adoption->volume;
    const struct loose_ends *ends = adoption->ends;
    adoption->covered = grid_round_up(&ends->grid, place.end);
    /* What has a signature and may be free is no more than the carver finds. */
    if (adoption->kind == UNLISTED_UNSURE && measure->type)
        return;
    struct file *file =
        file_new(volume, NULL, KIND_FILE, SALVOR_ORPHAN,
                 witness_name(&scratch, ends->stem, number_of(ends, place.start), measure->type));
    file->linked = adoption->kind == UNLISTED_IN_USE;
    file->size = (ends->has_no_sizes ? adoption->covered : place.end) - place.start;
    runs_add(&volume->pool, &file->runs, 0, place.start, file->size);
    if (volume->grid.block_size && !measure->complete)
        file->lead = (struct lead){place.start, file->size, ONWARD_NONE, true, volume->grid};
    file_infer(file, "%s", evidence[adoption->kind]);
    PUSH(&volume->pool, &volume->loose_ends->adopted, file);
    adoption->first = adoption->first ? adoption->first : file;
}

/* Data whose end no content shows goes on up to the next file, less the blank space before that. */
static void add_unended(struct adoption *adoption, struct range place, const struct measure *measure)
{
    struct source *source = adoption->signatures->disk->source;
    const struct grid *grid = &adoption->ends->grid;
    if (place.start >= place.end)
        return;
    place.end = MIN(place.end, grid_round_up(grid, source_trim_blank(source, place.start, place.end)));
    while (adoption->ends->has_no_sizes && place.start < place.end &&
           source_trim_blank(source, place.start, place.start + grid->block_size) == place.start)
        place.start += grid->block_size;
    if (place.start < place.end)
        add_file(adoption, place, measure);
}

/* Cuts a stretch at the blocks where files begin and end. */
static void cut(struct adoption *adoption, struct range stretch, uint64_t limit)
{
    struct signatures *signatures = adoption->signatures;
    const struct source *source = signatures->disk->source;
    const struct grid *grid = &adoption->ends->grid;
    struct measure open = {0};
    uint64_t open_start = stretch.start;
    stretch.end = MIN(stretch.end, source->size);
    for (uint64_t at = signatures_next(signatures, stretch.start), past;
         at < stretch.end && !is_interrupted(source->options); at = signatures_next(signatures, past)) {
        struct measure measure;
        past = grid_round_up(grid, at + 1);
        if (!grid_has_block_at(grid, at) ||
            !signatures_measure(signatures, (struct range){at, MIN(limit, source->size)}, &measure))
            continue;
        add_unended(adoption, (struct range){open_start, at}, &open);
        if (measure.complete)
            add_file(adoption, (struct range){at, at + measure.length}, &measure);
        open = measure.complete ? (struct measure){0} : measure;
        open_start = measure.complete ? adoption->covered : at;
        past = MAX(MAX(past, open_start), at + round_down(measure.length, grid->block_size));
    }
    add_unended(adoption, (struct range){open_start, stretch.end}, &open);
}

/* The search may have put a file together there, for which no row stood ready. */
static void adopt_carved(struct adoption *adoption, struct file *carved)
{
    SCRATCH(scratch);
    const struct loose_ends *ends = adoption->ends;
    const struct file_type type = {text_extension(carved->name)};
    struct file *file =
        file_new(adoption->volume, NULL, KIND_FILE, SALVOR_ORPHAN,
                 witness_name(&scratch, ends->stem, number_of(ends, file_offset(carved)), &type));
    file->linked = file->judged = carved->discarded = true;
    file->size = carved->size;
    file->modified = carved->modified;
    file->content = carved->content;
    runs_add_slice(&adoption->volume->pool, &file->runs, 0, &carved->runs, 0, carved->size);
    file_infer(file, "it starts in space that is in use without an entry; %s", carved->evidence);
    adoption->first = adoption->first ? adoption->first : file;
}

static bool has_entry(struct lot lot)
{
    return !lot.vacant && (!lot.tenant || lot.tenant->record);
}

/* Takes the lots from `start` on that no entry accounts for, and returns where they end. */
static uint64_t adopt_stretch(struct adoption *adoption, const struct tenancy *tenancy,
                              const struct unlisted *unlisted, uint64_t start)
{
    const struct loose_ends *ends = adoption->ends;
    const uint64_t end = unlisted->place.end;
    uint64_t at = start;
    adoption->first = NULL;
    for (struct lot lot; at < end && !has_entry(lot = tenancy_at(tenancy, at, end)); at = lot.end) {
        if (lot.vacant)
            cut(adoption, (struct range){at, lot.end}, lot.end < end ? lot.end : unlisted->limit);
        else if (lot.tenant->origin != SALVOR_CARVED)
            adoption->first = adoption->first ? adoption->first : lot.tenant;
        else if (unlisted->kind == UNLISTED_IN_USE && file_offset(lot.tenant) == at)
            adopt_carved(adoption, lot.tenant);
    }
    if (unlisted->kind == UNLISTED_IN_USE)
        volume_report(adoption->volume, FINDING_ORPHAN_FOUND, start, adoption->first,
                      "No entry accounts for %ss %" PRIu64 " to %" PRIu64 ".", ends->block_word,
                      number_of(ends, start), number_of(ends, at - 1));
    return at;
}

void unlisted_withdraw(struct volume *volume)
{
    EACH_OF (file, &volume->loose_ends->adopted)
        file->discarded |= file_is_guessed(file) && !file->parent;
    volume->loose_ends->adopted.count = 0;
}

/* `in_use` has the number of such blocks for each file. */
static void report_unreleased(struct volume *volume, const struct map *in_use)
{
    for (size_t i = 0; in_use->count && i < volume->files.count; i++) {
        struct file *file = volume->files.at[i];
        size_t count = map_get(in_use, (uintptr_t)file);
        if (count)
            volume_report(volume, FINDING_FREE_SPACE_WRONG, file_offset(file), file,
                          "%zu of its %ss are recorded as in use, though the file is gone.", count,
                          volume->loose_ends->block_word);
    }
}

void unlisted_adopt(struct volume *volume, const struct tenancy *tenancy, struct signatures *signatures)
{
    SCRATCH(scratch);
    struct map in_use = {0};
    struct adoption adoption = {volume, volume->loose_ends, signatures};
    EACH (unlisted, &adoption.ends->unlisted) {
        adoption.kind = unlisted->kind;
        for (uint64_t at = MAX(unlisted->place.start, adoption.covered); at < unlisted->place.end;) {
            struct lot lot = tenancy_at(tenancy, at, unlisted->place.end);
            if (has_entry(lot) && unlisted->kind == UNLISTED_IN_USE && lot.tenant && !lot.tenant->linked)
                *map_at(&scratch, &in_use, (uintptr_t)lot.tenant) +=
                    (lot.end - at) / tenancy->grid.block_size;
            at = has_entry(lot) ? lot.end : adopt_stretch(&adoption, tenancy, unlisted, at);
        }
    }
    report_unreleased(volume, &in_use);
}
