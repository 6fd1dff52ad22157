/* The space between the extents, which holds the files whose entries are lost. */
#include "carve/volumes/sl5/sl5.h"
#include "lib/base/text.h"

enum {
    PADDING = 4,        /* bytes of K2's fill that show the end of a file */
    LONGEST_PAUSE = 64, /* blank sectors that one file is believed to hold in a row */
    LONGEST_UNPADDED = 256,
};

uint64_t sl5_offset(const struct sl5_survey *survey, uint64_t sector)
{
    return survey->probe.offset + sector * SECTOR;
}

static bool is_fill(const uint8_t *sector)
{
    return is_blank(sector, SECTOR) || (sector[0] == SL5_K2_FILL && is_uniform(sector, SECTOR));
}

static bool ends_padded(const struct sl5_survey *survey, const uint8_t *sector)
{
    return survey->probe.k2 && sector[SECTOR - 1] == SL5_K2_FILL &&
           is_uniform(sector + SECTOR - PADDING, PADDING);
}

bool sl5_is_boundary(const struct sl5_survey *survey, uint64_t sector)
{
    uint8_t before[SECTOR];
    source_read(survey->disk->source, sl5_offset(survey, sector - 1), before, sizeof before);
    return ends_padded(survey, before) || is_fill(before) ||
           witness_signature(survey->disk->source, sl5_offset(survey, sector));
}

/* Cuts a piece that no carver could measure at padding, and at long pauses. */
static void split_by_padding(const struct sl5_survey *survey, const struct piece *whole,
                             struct pieces *pieces)
{
    struct piece open = {0};
    for (uint64_t at = whole->place.start; at <= whole->place.end; at += SECTOR) {
        uint8_t sector[SECTOR] = {0};
        bool inside = at < whole->place.end;
        if (inside)
            source_read(survey->disk->source, at, sector, sizeof sector);
        if (!is_fill(sector)) {
            if (!open.place.end)
                open =
                    (struct piece){.place.start = at, .type = at == whole->place.start ? whole->type : NULL};
            open.place.end = at + SECTOR;
        }
        if (open.place.end &&
            (!inside || ends_padded(survey, sector) || at >= open.place.end + LONGEST_PAUSE * SECTOR)) {
            open.size = open.place.end - open.place.start;
            PUSH(survey->pool, pieces, open);
            open = (struct piece){0};
        }
    }
}

struct pieces sl5_split(const struct sl5_survey *survey, struct range sectors)
{
    SCRATCH(scratch);
    struct pieces pieces = {0};
    struct range stretch = {sl5_offset(survey, sectors.start), sl5_offset(survey, sectors.end)};
    struct pieces by_content = witness_split(&scratch, survey->disk->source, stretch, SECTOR);
    EACH (piece, &by_content) {
        piece->place.end = piece->place.start + round_up(piece->place.end - piece->place.start, SECTOR);
        if (piece->confirmed)
            PUSH(survey->pool, &pieces, *piece);
        else
            split_by_padding(survey, piece, &pieces);
    }
    return pieces;
}

static struct file *add_gap_file(struct sl5_survey *survey, const char *name, struct range place,
                                 enum salvor_origin origin)
{
    struct file *file =
        file_new(survey->volume, origin == SALVOR_LIVE ? survey->root : NULL, KIND_FILE, origin, name);
    file->size = place.end - place.start;
    runs_add(&survey->volume->pool, &file->runs, 0, place.start, file->size);
    return file;
}

/* The two files before the VTOC have fixed names and places. */
static void restore_boot_file(struct sl5_survey *survey, const char *name, struct range sectors)
{
    EACH (file, &survey->files)
        if (strcmp(file->row->name, name) == 0)
            return;
    struct pieces pieces = ownership_is_free(&survey->owners, sectors.start, sectors.end)
                               ? sl5_split(survey, sectors)
                               : (struct pieces){0};
    if (!pieces.count)
        return;
    struct range place = {sl5_offset(survey, sectors.start),
                          sectors.start ? LAST(&pieces)->place.end : sl5_offset(survey, sectors.end)};
    file_infer(add_gap_file(survey, name, place, SALVOR_LIVE),
               "its entry is lost, and the format gives it this place");
}

/* Past the last known file there is only free space, unless the last entries are among the lost. */
static struct pieces split_tail(const struct sl5_survey *survey, struct range gap)
{
    bool last_are_lost =
        ranges_overlap(&survey->destroyed, survey->probe.k2 ? survey->last_used : 0, UINT64_MAX) ||
        (survey->probe.k2 && ranges_contain(&survey->blank, survey->last_used + 1));
    if (survey->free_head >= gap.start)
        gap.end = MIN(gap.end, survey->free_head);
    else if (!last_are_lost)
        gap.end = gap.start;
    struct pieces pieces = sl5_split(survey, gap);
    /* On a card that was used before, old data runs on without any padding to the very end. */
    size_t count = 0;
    for (uint64_t end = sl5_offset(survey, gap.start); count < pieces.count;
         end = pieces.at[count++].place.end) {
        const struct piece *piece = &pieces.at[count];
        bool endless = !piece->confirmed && piece->size > LONGEST_UNPADDED * SECTOR && survey->probe.k2 &&
                       !sl5_is_boundary(survey, (piece->place.end - survey->probe.offset) / SECTOR);
        if (endless || piece->place.start > end + LONGEST_PAUSE * SECTOR)
            break;
    }
    pieces.count = count;
    return pieces;
}

/* Blank VTOC sectors are normal after the last entry, and in K2 hold its fill. Elsewhere they were wiped. */
static bool entries_are_lost(const struct sl5_survey *survey)
{
    return survey->destroyed.count ||
           ranges_overlap(&survey->blank, 0, survey->last_used + (survey->probe.k2 ? 2 : 0));
}

void sl5_adopt_gaps(struct sl5_survey *survey)
{
    struct volume *volume = survey->volume;
    bool lost = entries_are_lost(survey);
    if (ranges_contain(&survey->destroyed, 0) && survey->probe.vtoc > SL5_BOOT_SECTORS) {
        restore_boot_file(survey, "$IPL", (struct range){0, SL5_BOOT_SECTORS});
        restore_boot_file(survey, "$SYS", (struct range){SL5_BOOT_SECTORS, survey->probe.vtoc});
    }
    size_t remnants = 0;
    struct range gap = {0, survey->vtoc_end};
    while (ownership_next_free(&survey->owners, gap.end, UINT64_MAX, &gap)) {
        struct pieces pieces = gap.end == survey->sectors ? split_tail(survey, gap) : sl5_split(survey, gap);
        EACH (piece, &pieces) {
            uint64_t first = (piece->place.start - survey->probe.offset) / SECTOR;
            struct file *file = add_gap_file(survey, witness_name(survey->pool, "lost", first, piece->type),
                                             piece->place, SALVOR_ORPHAN);
            file_infer(file, "data between the extents that the VTOC lists");
            /* What starts the free list is free, whatever it still holds. */
            file->linked = lost && (survey->free_head < first ||
                                    sl5_offset(survey, survey->free_head) >= piece->place.end);
            remnants += !file->linked;
            if (file->linked)
                volume_report(volume, FINDING_ORPHAN_FOUND, piece->place.start, file,
                              "Sectors %" PRIu64 " to %" PRIu64 " hold data, and have no entry.", first,
                              first + file->size / SECTOR - 1);
        }
    }
    for (uint64_t index = 0;
         volume->findings_of[FINDING_ORPHAN_FOUND] && index <= survey->last_used + survey->probe.k2;
         index++) {
        if (!ranges_contain(&survey->blank, index))
            continue;
        struct structure *sector = &volume->structures.at[index];
        sector->state = STATE_DAMAGED;
        volume_report(volume, FINDING_VTOC_DAMAGED, sector->offset, NULL,
                      "Sector %" PRIu64 " is blank, and data has no entries.",
                      (sector->offset - survey->probe.offset) / SECTOR);
    }
    if (remnants)
        volume_report(volume, FINDING_REMNANT_FOUND, NOWHERE, NULL,
                      "Data lies in %zu gap%s between the files.", remnants, plural(remnants));
}
