/* Removed files. Their header loses its length, but their data and their later extent slots survive. */
#include "carve/volumes/vstafs/vstafs.h"

/* A removed file is not believed to hold this many blank sectors in a row. */
#define LONGEST_PAUSE 128
#define REMOVED_OWNER (VSTAFS_SYSTEM_OWNER - 1)

/* From a header through the free run that follows, up to the next header or a long blank stretch. */
static uint64_t find_end(const struct vstafs_survey *survey, uint64_t sector, const struct ranges *headers)
{
    struct range next = {survey->sectors, 0};
    ranges_next(headers, sector + 1, survey->sectors, &next);
    uint64_t limit = ownership_stretch(&survey->owners, sector, next.start);
    uint64_t end = sector + 1;
    while (end < limit) {
        uint64_t from = vstafs_offset(survey, end);
        uint64_t used = source_trim_blank(survey->disk->source, from,
                                          vstafs_offset(survey, MIN(limit, end + LONGEST_PAUSE)));
        if (used == from)
            break;
        end += divide_up(used - from, SECTOR);
    }
    return end;
}

static void append(struct vstafs_survey *survey, struct file *file, uint64_t start, uint64_t end,
                   uint64_t skip)
{
    uint64_t length = (end - start) * SECTOR - skip;
    runs_add(&survey->volume->pool, &file->runs, file->size, vstafs_offset(survey, start) + skip, length);
    file->size += length;
    ownership_set(&survey->owners, start, end, REMOVED_OWNER);
}

static void append_later_extents(struct vstafs_survey *survey, struct file *file,
                                 const struct vstafs_header *header, size_t count)
{
    for (size_t i = 1; i < count; i++) {
        const struct vstafs_run *extent = &header->extents[i];
        uint64_t end = (uint64_t)extent->start + extent->count;
        if (!extent->count || !ownership_is_free(&survey->owners, extent->start, end))
            return;
        append(survey, file, extent->start, end, 0);
    }
}

static void recover(struct vstafs_survey *survey, uint32_t sector, const struct ranges *headers)
{
    struct vstafs_header header = vstafs_peek(survey, sector);
    bool reset = vstafs_is_reset(&header);
    uint8_t first[SECTOR];
    source_read(survey->disk->source, vstafs_offset(survey, sector), first, sizeof first);
    uint64_t end = find_end(survey, sector, headers);
    if (header.type != VSTAFS_FILE ||
        (end == sector + 1 && is_zero(first + VSTAFS_HEADER_SIZE, SECTOR - VSTAFS_HEADER_SIZE)))
        return;

    size_t hint = map_get(&survey->hint_of, sector);
    struct vstafs_lead lead = hint ? survey->hints.at[hint - 1] : (struct vstafs_lead){.name = ""};
    lead.slot = NOWHERE;
    struct file *file = vstafs_file_of(survey, &lead, SALVOR_DELETED);
    file->created = header.created ? header.created : NO_TIME;
    file->modified = header.modified ? header.modified : NO_TIME;
    fact_set(&survey->volume->pool, &file->facts, "header", sector);
    fact_set(&survey->volume->pool, &file->facts, "owner", header.owner);
    /* A header that was freed without being reset still knows its extents and its length. */
    uint64_t stated_end = (uint64_t)sector + header.extents[0].count;
    append(survey, file, sector,
           reset ? end : ownership_stretch(&survey->owners, sector, MIN(stated_end, survey->sectors)),
           VSTAFS_HEADER_SIZE);
    if (reset || file->size + VSTAFS_HEADER_SIZE == header.extents[0].count * SECTOR)
        append_later_extents(survey, file, &header,
                             reset ? VSTAFS_EXTENTS : MIN(header.extent_count, (uint32_t)VSTAFS_EXTENTS));

    struct testimony said = witness_runs(survey->disk->source, &file->runs, file->size, "", false);
    struct runs all = file->runs;
    file->size = !reset ? header.length - MIN(header.length, (uint32_t)VSTAFS_HEADER_SIZE)
                 : said.verdict == VERDICT_CONFIRMED ? said.length
                                                     : file->size;
    file->runs = (struct runs){0};
    runs_add_slice(&survey->volume->pool, &file->runs, 0, &all, 0, file->size);
    if (runs_end(&file->runs) < file->size)
        file_flaw(file, runs_end(&file->runs), file->size - runs_end(&file->runs), FLAW_OVERWRITTEN);
    file_infer(file, reset
                         ? "removal erased its length, so it is read on through the free sectors that follow"
                         : "its header is in free space");
    const char *name = hint ? lead.name : witness_name(survey->pool, "removed", sector, said.type);
    file_set_name(file, name, strlen(name));
}

void vstafs_recover_removed(struct vstafs_survey *survey, const struct ranges *headers)
{
    EACH (range, headers) {
        for (uint64_t sector = range->start; sector < range->end; sector++) {
            /* A stale extent slot of an earlier file is weaker evidence than a header. */
            if (ownership_at(&survey->owners, sector) == REMOVED_OWNER)
                ownership_set(&survey->owners, sector,
                              ownership_stretch(&survey->owners, sector, survey->sectors), NOBODY);
            if (ownership_at(&survey->owners, sector) == NOBODY)
                recover(survey, (uint32_t)sector, headers);
        }
    }
}
