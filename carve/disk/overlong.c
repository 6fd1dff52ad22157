#include "carve/disk/overlong.h"

#include "lib/formats/format.h"
#include "lib/formats/heap.h"

uint64_t overlong_room(const struct partition_table *table, uint64_t offset)
{
    const struct partition *own = partition_starting_at(table, offset);
    if (!own || !offset)
        return NOWHERE;
    uint64_t limit = NOWHERE;
    EACH (partition, &table->partitions)
        if (partition->offset >= partition_end(own))
            limit = MIN(limit, partition->offset);
    EACH (part, &table->parts)
        if (part->offset >= partition_end(own) && (!part->problem || part->kind != STRUCTURE_LOGICAL_RECORD))
            limit = MIN(limit, part->offset);
    return limit == NOWHERE ? NOWHERE : limit - offset;
}

static bool is_fenced_off(const struct volume *volume, struct range excess)
{
    EACH (structure, &volume->structures)
        if (structure->kind == STRUCTURE_BAD_CLUSTERS && structure->offset <= excess.start &&
            structure->offset + structure->length >= excess.end)
            return true;
    return false;
}

/*
 * Marking the clusters as bad keeps every system out of them. A smaller count of clusters would too, but it
 * can turn one kind of FAT into another.
 */
void overlong_fence_off(struct volume *volume, uint64_t stated)
{
    const struct format *format = format_by_name(volume->format);
    uint64_t end = volume->offset + volume->length;
    struct heap heap;
    format_set_stated_length(volume, stated);
    if (!format->find_heap || !format->find_heap(volume, &heap) || end <= heap.offset)
        return;
    struct range excess = {heap.offset + round_down(end - heap.offset, heap.cluster_size),
                           heap_offset(&heap, heap_end(&heap))};
    if (excess.start >= excess.end)
        return;
    if (is_fenced_off(volume, excess)) {
        volume_report(volume, FINDING_PARTITION_OVERLAP, end, NULL,
                      "The volume runs %" PRIu64 " bytes past its partition, and has marked them as bad.",
                      excess.end - end);
        return;
    }
    volume_report(volume, FINDING_VOLUME_OVERLONG, end, NULL,
                  "The last %" PRIu64 " bytes of the volume lie where the table has put something else.",
                  excess.end - end);
    volume_add_structure(volume, STRUCTURE_BAD_CLUSTERS, excess.start, excess.end - excess.start,
                         STATE_MISSING)
        ->container = true;
    EACH_OF (file, &volume->files)
        if (!file_is_folder(file))
            file_flaw_where(file, &(struct ranges){&(struct range){end, excess.end}, 1, 1}, FLAW_SHARED);
}
