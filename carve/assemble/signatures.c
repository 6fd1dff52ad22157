#include "carve/assemble/signatures.h"

/* How many times their space the walks that lead to nothing may read, for each family. */
#define WASTE_FACTOR 2

struct family {
    const struct mark_list *marks;
    uint64_t wasted;
};

struct signatures *signatures_open(struct pool *pool, const struct disk *disk, uint64_t size, bool thorough)
{
    struct signatures *signatures = NEW(pool, struct signatures);
    *signatures = (struct signatures){disk,
                                      &disk->ahead.vouched,
                                      thorough,
                                      WASTE_FACTOR * size + 16 * MIB,
                                      NEW_ARRAY(pool, struct family, carver_count),
                                      {NEW(pool, struct run), 1}};
    signatures->view = view_of_runs(pool, disk->source, &signatures->runs, 0);
    for (size_t i = 0; i < carver_count; i++)
        signatures->families[i].marks = marks_of(&disk->marks, carvers[i]->family);
    return signatures;
}

static uint64_t next_of_family(const struct family *family, uint64_t offset)
{
    size_t index = marks_find(family->marks, offset);
    return index < family->marks->count ? MAX(offset, family->marks->at[index].offset) : NOWHERE;
}

uint64_t signatures_next(const struct signatures *signatures, uint64_t offset)
{
    uint64_t next = NOWHERE;
    for (size_t i = 0; i < carver_count; i++)
        next = MIN(next, next_of_family(&signatures->families[i], round_up(offset, SECTOR)));
    return next;
}

const struct carver *signatures_carver(const struct signatures *signatures, uint64_t offset)
{
    uint8_t head[SECTOR];
    const struct file_type *type = NULL;
    source_read(signatures->disk->source, offset, head, sizeof head);
    return carver_recognise(head, &type);
}

/* The mark of a signature that repeats also covers the sectors between. */
bool signatures_have(const struct signatures *signatures, uint64_t offset)
{
    bool must_look = marks_are_full(&signatures->disk->marks);
    for (size_t i = 0; i < carver_count; i++) {
        if (next_of_family(&signatures->families[i], offset) != offset)
            continue;
        if (!carvers[i]->repeats)
            return true;
        must_look = true;
    }
    return must_look && signatures_carver(signatures, offset);
}

bool signatures_measure(struct signatures *signatures, struct range place, struct measure *measure)
{
    const struct carver *carver = signatures_carver(signatures, place.start);
    if (!carver)
        return false;
    struct family *family = signatures->families;
    while (carvers[family - signatures->families] != carver)
        family++;
    /* Once a family has wasted its share, each walk stops at the family's next mark: linear work. */
    if (family->wasted > signatures->allowance)
        place.end = MIN(place.end, next_of_family(family, place.start + SECTOR));
    signatures->runs.at[0] = (struct run){0, place.start, place.end - place.start};
    view_retarget(&signatures->view, &signatures->runs, place.end - place.start);
    carver = vouched_measure(signatures->vouched, &signatures->view, signatures->thorough, measure);
    family->wasted += walk_waste(&signatures->view, measure);
    return carver && measure->length;
}
