#include "carve/scan/sightings.h"

#include <pthread.h>

#include "carve/files/carver.h"

/* Signatures that repeat within one file become one mark when they are this close. */
#define REPEAT_DISTANCE (256 * KIB)
#define FETCH_AHEAD (4 * SECTOR)

enum {
    LOOK_BACK = 4, /* marks among which to look for one to lengthen */
    CACHE_LINE = 64,
    MOST_RECOGNISERS = 32,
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

static void recognise_file(const uint8_t *sector, uint64_t offset, struct sightings *sightings)
{
    const struct file_type *type = NULL;
    const struct carver *carver = carver_recognise(sector, &type);
    if (!carver)
        return;
    add_sighting(sightings, carver->family, 0, carver->repeats ? REPEAT_DISTANCE : 0);
    if (!carver->repeats)
        PUSH(sightings->pool, &sightings->heads, offset);
}

typedef void recognise_fn(const uint8_t *sector, uint64_t offset, struct sightings *sightings);

struct recogniser {
    recognise_fn *recognise;
    uint64_t cues;
};

/* Those with cues stand in the order in which they are called. Those without come before them. */
static struct {
    struct sieve sieve;
    uint64_t all_cues;
    struct recogniser cued[MOST_RECOGNISERS];
    size_t cued_count;
    recognise_fn *uncued[MOST_RECOGNISERS];
    size_t uncued_count;
} recognisers;

static void enlist(recognise_fn *recognise, uint64_t cues)
{
    recognisers.cued[recognisers.cued_count++] = (struct recogniser){recognise, cues};
    recognisers.all_cues |= cues;
}

static void enlist_all(void)
{
    for (size_t i = 0; i < surveyor_count; i++) {
        if (surveyors[i]->cues)
            enlist(surveyors[i]->recognise, sieve_add(&recognisers.sieve, *surveyors[i]->cues));
        else
            recognisers.uncued[recognisers.uncued_count++] = surveyors[i]->recognise;
    }
    for (size_t i = 0; i < layer_count; i++)
        enlist(layers[i]->recognise, sieve_add(&recognisers.sieve, *layers[i]->cues));
    enlist(recognise_file, carvers_add_cues(&recognisers.sieve));
}

static void show_sector(const uint8_t *sector, struct sightings *sightings)
{
    uint64_t cues = sieve_pass(&recognisers.sieve, sector) & recognisers.all_cues;
    for (size_t i = 0; i < recognisers.uncued_count; i++)
        recognisers.uncued[i](sector, sightings->offset, sightings);
    for (size_t i = 0; cues && i < recognisers.cued_count; i++)
        if (cues & recognisers.cued[i].cues)
            recognisers.cued[i].recognise(sector, sightings->offset, sightings);
}

void show_sectors(struct sightings *sightings, uint64_t offset, const uint8_t *bytes, size_t size)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, enlist_all);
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
