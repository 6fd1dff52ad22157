#include "carve/scan/sightings.h"

#include "carve/files/carver.h"

/* Signatures that repeat within one file become one mark when they are this close. */
#define REPEAT_DISTANCE (256 * KIB)
#define FETCH_AHEAD (4 * SECTOR)

enum {
    LOOK_BACK = 4, /* marks among which to look for one to lengthen */
    CACHE_LINE = 64,
};

static void add_sighting(struct sightings *sightings, const char *kind, uint64_t value, uint64_t distance)
{
    for (size_t back = 1; back <= MIN(sightings->found.count, (size_t)LOOK_BACK); back++) {
        struct sighting *earlier = &sightings->found.at[sightings->found.count - back];
        if (earlier->kind != kind)
            continue;
        if (earlier->mark.value != value ||
            earlier->mark.offset + earlier->mark.length + distance < sightings->offset)
            break;
        earlier->mark.length = sightings->offset + SECTOR - earlier->mark.offset;
        return;
    }
    PUSH(sightings->pool, &sightings->found, (struct sighting){kind, {sightings->offset, value, SECTOR}});
}

void sight(struct sightings *sightings, const char *kind, uint64_t value)
{
    add_sighting(sightings, kind, value, 0);
}

bool sighted(const struct sightings *sightings, const char *kind)
{
    for (size_t back = 1; back <= MIN(sightings->found.count, (size_t)LOOK_BACK); back++) {
        const struct sighting *earlier = &sightings->found.at[sightings->found.count - back];
        if (earlier->mark.offset + earlier->mark.length > sightings->offset &&
            strcmp(earlier->kind, kind) == 0)
            return true;
    }
    return false;
}

static void show_sector(const uint8_t *sector, struct sightings *sightings)
{
    for (size_t i = 0; i < surveyor_count; i++)
        surveyors[i]->recognise(sector, sightings->offset, sightings);
    for (size_t i = 0; i < layer_count; i++)
        layers[i]->recognise(sector, sightings->offset, sightings);
    const struct file_type *type = NULL;
    const struct carver *carver = carver_recognise(sector, &type);
    if (!carver)
        return;
    add_sighting(sightings, carver->family, 0, carver->repeats ? REPEAT_DISTANCE : 0);
    if (!carver->repeats)
        PUSH(sightings->pool, &sightings->heads, sightings->offset);
}

void show_sectors(struct sightings *sightings, uint64_t offset, const uint8_t *bytes, size_t size)
{
    for (size_t at = 0; at < size; at += SECTOR) {
        if (at + FETCH_AHEAD < size) {
            __builtin_prefetch(bytes + at + FETCH_AHEAD);
            __builtin_prefetch(bytes + at + FETCH_AHEAD + CACHE_LINE);
        }
        sightings->offset = offset + at;
        if (!is_blank(bytes + at, SECTOR))
            show_sector(bytes + at, sightings);
    }
}
