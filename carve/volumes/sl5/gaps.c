/* The space between the extents, which holds the files whose entries are lost. */
#include "carve/assemble/loose_ends.h"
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

struct ranges sl5_split(const struct sl5_survey *survey, struct range sectors)
{
    struct ranges pieces = {0};
    struct range open = {0};
    uint64_t present = divide_up(survey->disk->source->size - survey->probe.offset, SECTOR);
    uint64_t end = MIN(sectors.end, present);
    for (uint64_t at = sectors.start; at <= end; at++) {
        uint8_t sector[SECTOR] = {0};
        if (at < end)
            source_read(survey->disk->source, sl5_offset(survey, at), sector, sizeof sector);
        if (!is_fill(sector))
            open = (struct range){open.end ? open.start : at, at + 1};
        if (open.end && (at == end || ends_padded(survey, sector) || at >= open.end + LONGEST_PAUSE)) {
            PUSH(survey->pool, &pieces, open);
            open = (struct range){0};
        }
    }
    return pieces;
}

uint64_t sl5_end_of_file(const struct sl5_survey *survey, struct range sectors)
{
    struct run run = {0, sl5_offset(survey, sectors.start), (sectors.end - sectors.start) * SECTOR};
    struct testimony said =
        witness_runs(survey->disk->source, &(struct runs){&run, 1}, run.length, "", false);
    if (said.verdict == VERDICT_CONFIRMED)
        return sectors.start + divide_up(said.length, SECTOR);
    struct ranges pieces = sl5_split(survey, sectors);
    if (!pieces.count)
        return NOWHERE;
    uint64_t end = MAX(pieces.at[0].start + 1, sectors.start + said.length / SECTOR);
    while (end < pieces.at[0].end && !witness_signature(survey->disk->source, sl5_offset(survey, end)))
        end++;
    return end;
}

/* The two files before the VTOC have fixed names and places. */
static void restore_boot_file(struct sl5_survey *survey, const char *name, struct range sectors)
{
    EACH (file, &survey->files)
        if (strcmp(file->row->name, name) == 0)
            return;
    struct ranges pieces = ownership_is_free(&survey->owners, sectors.start, sectors.end)
                               ? sl5_split(survey, sectors)
                               : (struct ranges){0};
    if (!pieces.count)
        return;
    struct file *file = file_new(survey->volume, survey->root, KIND_FILE, SALVOR_LIVE, name);
    file->size = ((sectors.start ? LAST(&pieces)->end : sectors.end) - sectors.start) * SECTOR;
    runs_add(&survey->volume->pool, &file->runs, 0, sl5_offset(survey, sectors.start), file->size);
    file_infer(file, "its entry is lost, and the format gives it this place");
}

/* Past the last known file there is only free space, unless the last entries are among the lost. */
static uint64_t end_of_tail(const struct sl5_survey *survey, struct range gap)
{
    bool last_are_lost =
        ranges_overlap(&survey->destroyed, survey->probe.k2 ? survey->last_used : 0, UINT64_MAX) ||
        (survey->probe.k2 && ranges_contain(&survey->blank, survey->last_used + 1));
    if (survey->free_head >= gap.start)
        return MIN(gap.end, survey->free_head);
    return last_are_lost ? gap.end : gap.start;
}

/* On a card that was used before, old data runs on without any padding to the very end. */
static size_t count_pieces_of_tail(const struct sl5_survey *survey, const struct ranges *pieces, uint64_t end)
{
    size_t count = 0;
    for (; count < pieces->count; end = pieces->at[count++].end) {
        struct range piece = pieces->at[count];
        bool endless = piece.end - piece.start > LONGEST_UNPADDED && survey->probe.k2 &&
                       !sl5_is_boundary(survey, piece.end);
        if (endless || piece.start > end + LONGEST_PAUSE)
            break;
    }
    return count;
}

/* Blank VTOC sectors are normal after the last entry, and in K2 hold its fill. Elsewhere they were wiped. */
static bool entries_are_lost(const struct sl5_survey *survey)
{
    return survey->destroyed.count ||
           ranges_overlap(&survey->blank, 0, survey->last_used + (survey->probe.k2 ? 2 : 0));
}

/* Returns whether the gap holds remnants. */
static bool pass_on_gap(struct sl5_survey *survey, struct range gap)
{
    bool is_tail = gap.end == survey->sectors;
    gap.end = is_tail ? end_of_tail(survey, gap) : gap.end;
    struct ranges pieces = sl5_split(survey, gap);
    if (is_tail)
        pieces.count = count_pieces_of_tail(survey, &pieces, gap.start);
    bool has_remnants = false;
    EACH (piece, &pieces) {
        /* What starts the free list is free, whatever it still holds. */
        bool in_use =
            entries_are_lost(survey) && (survey->free_head < piece->start || survey->free_head >= piece->end);
        loose_ends_add(survey->volume,
                       (struct range){sl5_offset(survey, piece->start), sl5_offset(survey, piece->end)},
                       sl5_offset(survey, gap.end), in_use ? UNLISTED_IN_USE : UNLISTED_REMNANT);
        survey->unlisted_end = in_use ? piece->end : survey->unlisted_end;
        has_remnants |= !in_use;
    }
    return has_remnants;
}

void sl5_pass_on_gaps(struct sl5_survey *survey)
{
    struct volume *volume = survey->volume;
    if (ranges_contain(&survey->destroyed, 0) && survey->probe.vtoc > SL5_BOOT_SECTORS) {
        restore_boot_file(survey, "$IPL", (struct range){0, SL5_BOOT_SECTORS});
        restore_boot_file(survey, "$SYS", (struct range){SL5_BOOT_SECTORS, survey->probe.vtoc});
    }
    struct grid sectors = {{sl5_offset(survey, 0), sl5_offset(survey, survey->sectors)}, SECTOR};
    loose_ends_open(volume, (struct loose_ends){sectors, 0, "sector", "lost", .has_no_sizes = true});
    size_t remnants = 0;
    struct range gap = {0, survey->vtoc_end};
    while (ownership_next_free(&survey->owners, gap.end, UINT64_MAX, &gap))
        remnants += pass_on_gap(survey, gap);
    for (uint64_t index = 0; survey->unlisted_end && index <= survey->last_used + survey->probe.k2; index++) {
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
