#include "carve/disk/disk.h"

enum salvor_status scene_open(struct scene *scene, const char *path, const salvor_options *options)
{
    TRY(zone_open(&scene->pool, &scene->zone, options->timezone));
    TRY(codepage_open(&scene->codepage, options->codepage));
    TRY(source_open(path, options, &scene->source));
    if (scene->source->kind != SOURCE_FOLDER)
        partitions_read(&scene->pool, scene->source, &scene->table);
    return SALVOR_OK;
}

void scene_close(struct scene *scene)
{
    source_close(&scene->source);
    codepage_close(&scene->codepage);
    marks_clear(&scene->marks);
    pool_clear(&scene->pool);
}

bool scene_expects_volume(const struct scene *scene, uint64_t offset)
{
    return scene->table.partitions.count ? partition_starting_at(&scene->table, offset) != NULL : offset == 0;
}

uint64_t scene_floor(const struct scene *scene, uint64_t offset)
{
    uint64_t floor = 0;
    EACH (partition, &scene->table.partitions) {
        uint64_t end = partition->offset + partition->length;
        if (partition->offset <= offset)
            floor = MAX(floor, end <= offset ? end : partition->offset);
    }
    EACH (volume, &scene->placed)
        if (volume->start <= offset)
            floor = MAX(floor, volume->end <= offset ? volume->end : volume->start);
    return floor;
}

uint64_t scene_limit(const struct scene *scene, uint64_t offset)
{
    uint64_t limit = scene->source->size;
    EACH (partition, &scene->table.partitions) {
        uint64_t end = partition->offset + partition->length;
        if (end > offset)
            limit = MIN(limit, partition->offset > offset ? partition->offset : end);
    }
    EACH (part, &scene->table.parts)
        if (part->offset > offset)
            limit = MIN(limit, part->offset);
    EACH (volume, &scene->placed)
        if (volume->start > offset)
            limit = MIN(limit, volume->start);
    return MAX(limit, offset);
}

uint64_t scene_guess_start(const struct scene *scene, uint64_t offset, uint64_t room)
{
    uint64_t floor = scene_floor(scene, offset);
    if (offset - floor < room)
        return NOWHERE;
    return partition_starting_at(&scene->table, floor) ? floor : MAX(floor, round_down(offset - room, MIB));
}

bool scene_is_open(const struct scene *scene, uint64_t offset)
{
    return !ranges_contain(&scene->explained, offset) && !ranges_contain(&scene->foreign, offset);
}
