/* Finds VSTa volumes by their superblock, or by headers, each of which knows its own sector. */
#include "carve/volumes/vstafs/vstafs.h"

#define MOST_SECTORS ((uint64_t)UINT32_MAX)

enum {
    MOST_DEDUCED = 32
};

/* The lowest byte of the magic number, and of a header's type. */
const struct cues vstafs_cues =
    CUES({BYTE_IS(0, VSTAFS_MAGIC & 0xFF)}, {BYTE_IS(VSTAFS_HEADER_TYPE, VSTAFS_FILE)},
         {BYTE_IS(VSTAFS_HEADER_TYPE, VSTAFS_FOLDER)});

void vstafs_recognise(const uint8_t *sector, uint64_t offset, struct sightings *sightings)
{
    if (load_le32(sector) == VSTAFS_MAGIC) {
        sight(sightings, MARK_VSTAFS_SUPERBLOCK, offset);
    } else if (vstafs_is_header(sector)) {
        uint64_t distance = vstafs_decode_header(sector).extents[0].start * SECTOR;
        if (distance <= offset)
            sight(sightings, MARK_VSTAFS_HEADER, offset - distance);
    }
}

struct ranges vstafs_marked_headers(struct pool *pool, const struct disk *disk, uint64_t start,
                                    uint64_t sectors)
{
    const struct mark_list *marks = marks_of(&disk->marks, MARK_VSTAFS_HEADER);
    struct ranges headers = {0};
    for (size_t i = marks_find(marks, start);
         i < marks->count && marks->at[i].offset < start + sectors * SECTOR; i++) {
        const struct mark *mark = &marks->at[i];
        if (mark->value == start && mark->offset > start)
            ranges_push(pool, &headers, (mark->offset - start) / SECTOR,
                        MIN(sectors, (mark->offset + mark->length - start) / SECTOR));
    }
    return headers;
}

static const char *read_list_sector(struct pool *pool, const struct vstafs_free_sector *sector,
                                    uint64_t sectors, struct vstafs_free_list *list)
{
    if (sector->count > VSTAFS_FREE_RUNS)
        return "A sector of the free list is destroyed.";
    for (size_t i = 0; i < sector->count; i++) {
        const struct vstafs_run *run = &sector->runs[i];
        uint64_t floor = list->runs.count ? LAST(&list->runs)->end : VSTAFS_FIRST_FREE_SECTOR;
        if (!run->count || run->start < floor || !fits(run->start, run->count, sectors))
            return "The free list is out of order, or leaves the volume.";
        ranges_push(pool, &list->runs, run->start, (uint64_t)run->start + run->count);
    }
    return NULL;
}

struct vstafs_free_list vstafs_read_free_list(struct pool *pool, const struct disk *disk, uint64_t start,
                                              uint32_t first, uint64_t sectors)
{
    struct vstafs_free_list list = {0};
    uint32_t number = first;
    do {
        uint8_t bytes[SECTOR];
        if (number < VSTAFS_FREE_LIST_SECTOR || number >= sectors || ranges_contain(&list.sectors, number) ||
            !source_read(disk->source, start + number * SECTOR, bytes, sizeof bytes)) {
            list.problem = "A link of the free list loops, or leads to a sector that is not there.";
            break;
        }
        struct vstafs_free_sector sector = vstafs_decode_free_sector(bytes);
        list.problem = read_list_sector(pool, &sector, sectors, &list);
        ranges_add(pool, &list.sectors, number, number + UINT64_C(1));
        number = sector.next;
    } while (number && !list.problem);
    return list;
}

/* How far the volume goes by its free list, and by its headers. */
struct evidence {
    uint64_t listed; /* 0 if the list is broken or empty */
    uint64_t used;
    uint64_t headers;
    uint64_t headers_within; /* of the stated size */
};

static struct evidence gather_evidence(const struct disk *disk, uint64_t start, uint32_t free_list,
                                       uint64_t stated)
{
    SCRATCH(scratch);
    struct evidence evidence = {.used = VSTAFS_FIRST_FREE_SECTOR};
    struct vstafs_free_list list = vstafs_read_free_list(&scratch, disk, start, free_list, MOST_SECTORS);
    evidence.listed = !list.problem && list.runs.count ? LAST(&list.runs)->end : 0;
    struct ranges headers = vstafs_marked_headers(&scratch, disk, start, MOST_SECTORS);
    /* A free list that ends with the volume settles the matter, and spares reading every header. */
    bool settled = evidence.listed && evidence.listed == stated;
    EACH (range, &headers) {
        evidence.headers += range->end - range->start;
        evidence.headers_within += MIN(range->end, stated) - MIN(range->start, stated);
        for (uint64_t sector = range->start; sector < range->end && !settled; sector++) {
            uint8_t raw[VSTAFS_HEADER_SIZE];
            source_read(disk->source, start + sector * SECTOR, raw, sizeof raw);
            struct vstafs_header header = vstafs_decode_header(raw);
            for (size_t i = 0; i < MIN(header.extent_count, (uint32_t)VSTAFS_EXTENTS); i++) {
                uint64_t end = (uint64_t)header.extents[i].start + header.extents[i].count;
                /* One wrong extent must not stretch the volume far past the source. */
                if (start + end * SECTOR <= 2 * disk->source->size)
                    evidence.used = MAX(evidence.used, MIN(end, MOST_SECTORS));
            }
        }
    }
    return evidence;
}

static void propose_by_evidence(struct candidates *candidates, struct candidate candidate,
                                const struct evidence *evidence)
{
    candidate.open_ended = evidence->listed < evidence->used;
    candidate.length = MAX(evidence->listed, evidence->used) * SECTOR;
    candidate.votes = evidence->headers;
    candidates_add(candidates, candidate, 0);
}

static bool size_is_credible(const struct disk *disk, uint64_t start, uint64_t stated,
                             const struct evidence *evidence)
{
    uint64_t room = (disk_limit(disk, start) - start) / SECTOR;
    if (evidence->listed == stated)
        return stated != 0;
    if (stated <= VSTAFS_FREE_LIST_SECTOR || 2 * evidence->headers_within < evidence->headers)
        return false;
    if (stated > room)
        return MAX(evidence->listed, evidence->used) > room || (!evidence->listed && stated <= 16 * room);
    return evidence->listed < stated || evidence->listed > room;
}

void vstafs_locate(const struct disk *disk, struct candidates *candidates)
{
    size_t looked_at = 0;
    EACH (mark, marks_of(&disk->marks, MARK_VSTAFS_SUPERBLOCK)) {
        uint8_t sector[SECTOR];
        if (candidates->count == 4 * MOST_DEDUCED || !candidates_may_look(candidates, &looked_at))
            break;
        source_read(disk->source, mark->offset, sector, sizeof sector);
        struct vstafs_superblock superblock = vstafs_decode_superblock(sector);
        struct evidence evidence =
            gather_evidence(disk, mark->offset, superblock.free_list, superblock.sectors);
        /* The magic number alone is a favourite of programmers, and turns up in noise once in 2 TiB. */
        if (!evidence.headers && !evidence.listed &&
            !(disk_expects_volume(disk, mark->offset) && superblock.free_list == VSTAFS_FREE_LIST_SECTOR))
            continue;
        struct candidate candidate = {
            .found_by = FOUND_BY_HEADER, .offset = mark->offset, .anchor = mark->offset};
        if (size_is_credible(disk, mark->offset, superblock.sectors, &evidence))
            evidence = (struct evidence){.listed = superblock.sectors, .headers = evidence.headers};
        propose_by_evidence(candidates, candidate, &evidence);
    }
}

void vstafs_deduce(const struct disk *disk, struct candidates *candidates)
{
    SCRATCH(scratch);
    struct map votes = {0};
    EACH (mark, marks_of(&disk->marks, MARK_VSTAFS_HEADER)) {
        if (candidates->count == MOST_DEDUCED || !disk_is_open(disk, mark->offset))
            continue;
        size_t *count = map_at(&scratch, &votes, mark->value);
        size_t before = *count;
        /* The root's header is as good as two. */
        *count += mark->length / SECTOR + (mark->offset == mark->value + VSTAFS_ROOT_SECTOR * SECTOR);
        if (before >= 2 || *count < 2)
            continue;
        struct evidence evidence = gather_evidence(disk, mark->value, VSTAFS_FREE_LIST_SECTOR, 0);
        propose_by_evidence(candidates, (struct candidate){.offset = mark->value, .anchor = mark->offset},
                            &evidence);
    }
}
