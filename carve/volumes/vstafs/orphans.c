/* What the walk from the root leaves over: headers without an entry, entries without a header, and sectors.
 */
#include "carve/assemble/loose_ends.h"
#include "carve/volumes/vstafs/vstafs.h"
#include "lib/case/content.h"

#define LARGEST_PIECE (2 * GIB)

enum {
    SECTOR_ENTRIES = SECTOR / VSTAFS_ENTRY_SIZE,
    FOLDER_SAMPLE = 1 << 20,
};

struct vstafs_header vstafs_peek(const struct vstafs_survey *survey, uint64_t sector)
{
    uint8_t raw[VSTAFS_HEADER_SIZE];
    source_read(survey->disk->source, vstafs_offset(survey, sector), raw, sizeof raw);
    return vstafs_decode_header(raw);
}

static bool is_free(const struct vstafs_survey *survey, uint64_t sector)
{
    return survey->free_trusted && ranges_contain(&survey->free.runs, sector);
}

static bool is_unaccounted(const struct vstafs_survey *survey, uint64_t sector)
{
    return ownership_is_free(&survey->owners, sector, sector + 1) && !is_free(survey, sector);
}

/* Whether a sector is a piece of a folder: names that lead to headers, and nothing else. */
static bool is_folder_piece(const struct vstafs_survey *survey, const uint8_t *sector,
                            const struct ranges *headers)
{
    size_t leads = 0;
    for (size_t i = 0; i < SECTOR_ENTRIES; i++) {
        struct vstafs_entry entry = vstafs_decode_entry(sector + i * VSTAFS_ENTRY_SIZE);
        if (entry.ends)
            return leads && is_zero(sector + i * VSTAFS_ENTRY_SIZE, SECTOR - i * VSTAFS_ENTRY_SIZE);
        if (!entry.terminated || entry.header >= survey->sectors)
            return false;
        leads += ranges_contain(headers, entry.header);
    }
    return leads;
}

/* A folder's later extents outlive its header, and still hold the names of what was in it. */
static void harvest_names(struct vstafs_survey *survey, const struct ranges *headers)
{
    struct range gap = {0};
    while (ownership_next_free(&survey->owners, gap.end, UINT64_MAX, &gap)) {
        struct range data;
        for (uint64_t at = gap.start; source_next_data(survey->disk->source, vstafs_offset(survey, at),
                                                       vstafs_offset(survey, gap.end), &data);
             at++) {
            uint8_t sector[SECTOR];
            struct range free;
            at = (data.start - survey->volume->offset) / SECTOR;
            if (survey->free_trusted && ranges_next(&survey->free.runs, at, gap.end, &free) &&
                free.start == at) {
                at = free.end - 1;
                continue;
            }
            if (!source_read(survey->disk->source, vstafs_offset(survey, at), sector, sizeof sector) ||
                !is_folder_piece(survey, sector, headers))
                continue;
            ranges_add(survey->pool, &survey->folder_pieces, at, at + 1);
            for (size_t i = 0; i < SECTOR_ENTRIES; i++) {
                struct vstafs_entry entry = vstafs_decode_entry(sector + i * VSTAFS_ENTRY_SIZE);
                if (!entry.deleted && vstafs_name_is_valid(entry.name))
                    vstafs_add_hint(survey, (struct vstafs_lead){NULL, entry.name, NOWHERE, entry.header});
            }
        }
    }
}

/* Notes the headers that an orphan leads to, since those are not the top of anything. */
static void note_references(const struct vstafs_survey *survey, const struct vstafs_header *header,
                            struct map *referenced, uint64_t *budget)
{
    SCRATCH(scratch);
    if (header->type == VSTAFS_FILE && header->older)
        *map_at(survey->pool, referenced, header->older) = 1;
    for (size_t i = 0;
         header->type == VSTAFS_FOLDER && i < MIN(header->extent_count, (uint32_t)VSTAFS_EXTENTS); i++) {
        size_t size = MIN(MIN(header->extents[i].count * SECTOR, (uint64_t)FOLDER_SAMPLE), *budget);
        uint8_t *bytes = pool_alloc(&scratch, size, 1);
        *budget -= size;
        source_read(survey->disk->source, vstafs_offset(survey, header->extents[i].start), bytes, size);
        for (size_t at = i ? 0 : VSTAFS_HEADER_SIZE; at + VSTAFS_ENTRY_SIZE <= size && bytes[at];
             at += VSTAFS_ENTRY_SIZE)
            if (!vstafs_decode_entry(bytes + at).deleted)
                *map_at(survey->pool, referenced, vstafs_decode_entry(bytes + at).header) = 1;
    }
}

static void adopt_orphan(struct vstafs_survey *survey, uint32_t sector, const struct vstafs_header *header)
{
    size_t index = map_get(&survey->hint_of, sector);
    struct vstafs_lead lead = index ? survey->hints.at[index - 1] : (struct vstafs_lead){.slot = NOWHERE};
    bool after_end = lead.folder && lead.slot != NOWHERE;
    if (!index) {
        bool folder = header->type == VSTAFS_FOLDER;
        const struct file_type *type =
            folder
                ? NULL
                : witness_signature(survey->disk->source, vstafs_offset(survey, sector) + VSTAFS_HEADER_SIZE);
        lead.name = folder ? pool_format(survey->pool, "folder-%" PRIu32, sector)
                           : witness_name(survey->pool, "file", sector, type);
    }
    struct file *file = vstafs_file_of(survey, &lead, after_end ? lead.folder->origin : SALVOR_ORPHAN);
    volume_report(survey->volume, after_end ? FINDING_ENTRY_AFTER_END : FINDING_ORPHAN_FOUND,
                  vstafs_offset(survey, sector), file,
                  after_end ? "The entry for the header in sector %" PRIu32 " follows the folder's end mark."
                            : "No entry leads to the header in sector %" PRIu32 ".",
                  sector);
    vstafs_adopt(survey, file, sector);
    vstafs_walk(survey);
}

/* An empty file and a removed one look the same; without a name for it, there is nothing to relink. */
static bool is_orphan(const struct vstafs_survey *survey, uint64_t sector, const struct vstafs_header *header)
{
    size_t hint = map_get(&survey->hint_of, sector);
    bool named = hint && (!survey->hints.at[hint - 1].folder || survey->hints.at[hint - 1].slot != NOWHERE);
    return is_unaccounted(survey, sector) &&
           (!vstafs_is_reset(header) || named || (header->older && survey->free_trusted));
}

void vstafs_adopt_orphans(struct vstafs_survey *survey, const struct ranges *headers)
{
    struct map referenced = {0};
    uint64_t budget = survey->unlisted;
    bool any = false;
    EACH (range, headers) {
        for (uint64_t sector = range->start; sector < range->end; sector++) {
            struct vstafs_header header =
                is_unaccounted(survey, sector) ? vstafs_peek(survey, sector) : (struct vstafs_header){0};
            any |= header.type && !vstafs_is_reset(&header);
            if (!vstafs_is_reset(&header))
                note_references(survey, &header, &referenced, &budget);
        }
    }
    if (any)
        harvest_names(survey, headers);
    for (int in_loop = 0; in_loop <= 1; in_loop++) {
        EACH (range, headers) {
            for (uint64_t sector = range->start; sector < range->end; sector++) {
                if (!is_unaccounted(survey, sector) || (!in_loop && map_get(&referenced, sector)))
                    continue;
                struct vstafs_header header = vstafs_peek(survey, sector);
                if (is_orphan(survey, sector, &header))
                    adopt_orphan(survey, (uint32_t)sector, &header);
            }
        }
    }
}

/* The sectors from `start` on that are neither owned nor free, up to the next header or piece of a folder. */
static uint64_t count_unaccounted(const struct vstafs_survey *survey, uint64_t start,
                                  const struct ranges *headers)
{
    uint64_t end = ownership_stretch(&survey->owners, start, survey->sectors);
    const struct ranges *stops[] = {headers, &survey->folder_pieces, &survey->free.runs};
    for (size_t i = 0; i < COUNT_OF(stops) - !survey->free_trusted; i++) {
        struct range stop;
        if (ranges_next(stops[i], start + 1, end, &stop))
            end = stop.start;
    }
    if (!survey->free_trusted)
        end = MAX(start + 1, divide_up(source_trim_blank(survey->disk->source, vstafs_offset(survey, start),
                                                         vstafs_offset(survey, end)) -
                                           survey->volume->offset,
                                       SECTOR));
    return end - start;
}

void vstafs_settle_dead_ends(struct vstafs_survey *survey, const struct ranges *headers)
{
    struct volume *volume = survey->volume;
    EACH (lead, &survey->dead_ends) {
        struct file *file = vstafs_file_of(survey, lead, lead->folder->origin);
        uint64_t offset = vstafs_offset(survey, lead->sector);
        bool present = offset + SECTOR <= survey->disk->source->size;
        if (!present || !is_unaccounted(survey, lead->sector)) {
            bool taken = map_get(&survey->node_of, lead->sector);
            bool cut_off = !present && lead->sector < survey->sectors;
            volume_report(volume,
                          taken     ? FINDING_CROSS_LINK
                          : cut_off ? FINDING_FILE_INCOMPLETE
                                    : FINDING_EXTENT_INVALID,
                          NOWHERE, file, "Its entry leads to sector %" PRIu32 ", %s.", lead->sector,
                          taken     ? "whose header another entry has"
                          : cut_off ? "past the end of the source"
                                    : "which holds no header");
            file_flaw(file, 0, 0, cut_off ? FLAW_CUT_OFF : FLAW_UNPLACED);
            continue;
        }
        volume_report(volume, FINDING_HEADER_DAMAGED, offset, file,
                      "Its header, in sector %" PRIu32 ", is destroyed.", lead->sector);
        vstafs_replace_header(survey, file, lead->sector,
                              (uint32_t)count_unaccounted(survey, lead->sector, headers));
        file_infer(file, "its header is destroyed, so it is given the sectors that follow and have no owner");
        file_flaw(file, 0, SECTOR - VSTAFS_HEADER_SIZE, FLAW_OVERWRITTEN);
    }
}

static void pass_on_stretch(struct vstafs_survey *survey, struct range stretch)
{
    for (uint64_t start = stretch.start, limit; start < stretch.end; start = limit) {
        limit = MIN(stretch.end, start + LARGEST_PIECE);
        uint64_t end =
            start + round_up(source_trim_blank(survey->disk->source, start, limit) - start, SECTOR);
        if (start < end)
            loose_ends_add(survey->volume, (struct range){start, end}, limit, UNLISTED_IN_USE);
        ownership_set(&survey->owners, (start - survey->volume->offset) / SECTOR,
                      (end - survey->volume->offset) / SECTOR, VSTAFS_SYSTEM_OWNER);
    }
}

uint64_t vstafs_pass_on_unowned(struct vstafs_survey *survey, const struct ranges *headers)
{
    SCRATCH(scratch);
    struct ranges unaccounted = {0};
    struct range gap = {0};
    struct grid sectors = {{vstafs_offset(survey, 0), vstafs_offset(survey, survey->sectors)}, SECTOR};
    loose_ends_open(survey->volume, (struct loose_ends){sectors, 0, "sector", "run"});
    while (ownership_next_free(&survey->owners, gap.end, UINT64_MAX, &gap)) {
        struct ranges parts = ranges_invert(&scratch, &survey->free.runs, gap.start, gap.end);
        EACH (part, &parts)
            ranges_push(&scratch, &unaccounted, part->start, part->end);
    }
    EACH (range, &unaccounted) {
        /* What follows a removed header is that file's, and the names in a folder's piece are harvested. */
        struct range removed;
        uint64_t end = ranges_next(headers, range->start, range->end, &removed) ? removed.start : range->end;
        struct ranges parts = ranges_invert(&scratch, &survey->folder_pieces, range->start, end);
        EACH (part, &parts)
            if (survey->free_trusted && !ranges_contain(&survey->pending, part->start))
                pass_on_stretch(survey, (struct range){vstafs_offset(survey, part->start),
                                                       vstafs_offset(survey, part->end)});
    }
    return ranges_total(&unaccounted);
}
