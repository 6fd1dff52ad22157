#include "carve/disk/locate.h"

#include "carve/assemble/space.h"
#include "carve/disk/clues.h"
#include "carve/disk/cross_check.h"
#include "carve/disk/foreign.h"
#include "carve/disk/older.h"
#include "carve/disk/overlong.h"
#include "carve/volumes/surveyor.h"
#include "lib/base/limits.h"
#include "lib/base/map.h"

/* A candidate that has been surveyed. */
struct holding {
    struct candidate candidate;
    struct volume *volume;
    bool beneath_foreign; /* it was found while looking through another system's volume */
};

struct holdings {
    struct holding *at;
    size_t count;
    size_t capacity;
};

struct locator {
    struct pool pool;
    struct disk *disk;
    struct volume *whole;
    struct candidates candidates; /* its pool keeps the probes of every round */
    struct holdings accepted;
    struct holdings older;
    struct map tried; /* by identity and format */
    size_t surveys;
};

static uint64_t end_of(const struct candidate *candidate)
{
    return candidate->offset + candidate->length;
}

static bool overlap(const struct candidate *a, const struct candidate *b)
{
    return a->offset < end_of(b) && b->offset < end_of(a);
}

static struct volume *survey(const struct disk *disk, const struct candidate *candidate)
{
    uint64_t length = candidate->length;
    if (candidate->open_ended)
        length = MAX(length, round_down(disk_limit(disk, end_of(candidate) - 1) - candidate->offset, SECTOR));
    VOLUME(volume) = volume_new(candidate->surveyor->format->name, candidate->offset, length);
    survey_volume(disk, candidate, volume);
    return volume_keep(&volume);
}

/* Tells the disk what is settled. An open-ended volume explains nothing past what it surely covers. */
static void publish(struct locator *locator)
{
    struct disk *disk = locator->disk;
    disk->placed.count = 0;
    disk->explained.count = 0;
    EACH (holding, &locator->accepted) {
        const struct candidate *candidate = &holding->candidate;
        PUSH(&disk->pool, &disk->placed, (struct range){candidate->offset, end_of(candidate)});
        space_push_volume(&disk->pool, &disk->explained, holding->volume, SPACE_RECOVERED, end_of(candidate));
    }
    EACH (holding, &locator->older)
        space_push_volume(&disk->pool, &disk->explained, holding->volume, SPACE_RECOVERED,
                          end_of(&holding->candidate));
    ranges_normalise(&disk->explained);
}

/* Whether every accepted volume that the newcomer overlaps is only an image among the newcomer's files. */
static bool holds_its_rivals(const struct locator *locator, const struct holding *newcomer)
{
    SCRATCH(scratch);
    struct ranges files = {0};
    EACH_OF (file, &newcomer->volume->files)
        if (file->linked && file->kind == KIND_FILE && file->slot != NOWHERE)
            space_push_file(&scratch, &files, file);
    ranges_normalise(&files);
    EACH (holding, &locator->accepted) {
        const struct candidate *rival = &holding->candidate;
        if (overlap(rival, &newcomer->candidate) &&
            (disk_expects_volume(locator->disk, rival->offset) || !ranges_contain(&files, rival->anchor)))
            return false;
    }
    return true;
}

static void evict_rivals(struct locator *locator, const struct candidate *winner)
{
    size_t kept = 0;
    EACH (holding, &locator->accepted) {
        if (overlap(&holding->candidate, winner))
            volume_free(holding->volume);
        else
            locator->accepted.at[kept++] = *holding;
    }
    locator->accepted.count = kept;
}

static bool is_new(struct locator *locator, const struct candidate *candidate)
{
    const char *format = candidate->surveyor->format->name;
    const char *key = pool_format(&locator->pool, "%s %" PRIu64, format, candidate->identity);
    return (*map_at_name(&locator->pool, &locator->tried, NULL, key))++ == 0;
}

static bool has_room(struct locator *locator)
{
    if (locator->accepted.count < LIMIT_VOLUMES && locator->older.count < LIMIT_OLDER_VOLUMES &&
        locator->surveys < 2 * LIMIT_VOLUMES)
        return !is_interrupted(locator->disk->source->options);
    if (!locator->whole->findings_of[FINDING_LIMIT_REACHED])
        volume_report(locator->whole, FINDING_LIMIT_REACHED, NOWHERE, NULL,
                      "The source shows more than %d volumes, or more than %d older ones.", LIMIT_VOLUMES,
                      LIMIT_OLDER_VOLUMES);
    return false;
}

/*
 * Whether an unlisted volume lies in what the table gives to another system: as a file that we cannot see, or
 * as a leftover. To repair it would be to write into that system's data.
 */
static bool is_trespassing(const struct disk *disk, const struct holding *holding)
{
    const struct candidate *candidate = &holding->candidate;
    if (!disk->table.in_force || disk_expects_volume(disk, candidate->offset))
        return false;
    /* Partitioning tools keep the front of sector 0, and so the header of a volume that had the whole disk.
     */
    if (!candidate->offset)
        return ranges_overlap(&disk->foreign, 0, end_of(candidate));
    EACH (partition, &disk->table.partitions)
        if (partition->offset < candidate->offset && end_of(candidate) <= partition_end(partition) &&
            holding->volume->partition_type && !mbr_may_hold_fat(partition->type) &&
            volume_is_damaged(holding->volume) &&
            !clues_is_blank(disk->source, partition->offset, candidate->offset))
            return true;
    return false;
}

/* Returns whether the candidate turned out to be a volume, or the traces of one. */
static bool consider(struct locator *locator, const struct candidate *candidate)
{
    if (!disk_is_open(locator->disk, candidate->anchor) || !is_new(locator, candidate) || !has_room(locator))
        return false;
    locator->surveys++;
    struct candidate fitted = *candidate;
    fitted.length = MIN(fitted.length, overlong_room(&locator->disk->table, fitted.offset));
    VOLUME(volume) = survey(locator->disk, &fitted);
    if (volume->length < candidate->length && fitted.length < candidate->length)
        overlong_fence_off(volume, candidate->length);
    const struct holding newcomer = {fitted, volume};
    bool prevails = !is_trespassing(locator->disk, &newcomer) && holds_its_rivals(locator, &newcomer);
    if (prevails)
        evict_rivals(locator, &fitted);
    PUSH(&locator->pool, prevails ? &locator->accepted : &locator->older,
         (struct holding){fitted, volume_keep(&volume)});
    publish(locator);
    return true;
}

struct ranked {
    struct candidate candidate;
    bool expected;
    size_t order;
};

static int by_strength(const void *left, const void *right)
{
    const struct ranked *a = left;
    const struct ranked *b = right;
    if (a->expected != b->expected && a->candidate.found_by != FOUND_BY_DEDUCTION &&
        b->candidate.found_by != FOUND_BY_DEDUCTION)
        return ORDER(b->expected, a->expected);
    if (a->candidate.found_by != b->candidate.found_by)
        return ORDER(b->candidate.found_by, a->candidate.found_by);
    if (a->candidate.found_by != FOUND_BY_DEDUCTION && a->candidate.offset != b->candidate.offset)
        return ORDER(a->candidate.offset, b->candidate.offset);
    return a->candidate.votes != b->candidate.votes ? ORDER(b->candidate.votes, a->candidate.votes)
                                                    : ORDER(a->order, b->order);
}

/* Asks every format for its candidates, and leaves them in the locator's list, strongest first. */
static void gather(struct locator *locator, bool deducing)
{
    SCRATCH(scratch);
    VEC(struct ranked) ranking = {0};
    struct candidates *list = &locator->candidates;
    for (size_t i = 0; i < surveyor_count; i++) {
        list->count = 0;
        (deducing ? surveyors[i]->deduce : surveyors[i]->locate)(locator->disk, list);
        EACH (candidate, list) {
            candidate->surveyor = surveyors[i];
            PUSH(&scratch, &ranking,
                 (struct ranked){*candidate, disk_expects_volume(locator->disk, candidate->offset),
                                 ranking.count});
        }
    }
    SORT(&ranking, by_strength);
    list->count = 0;
    EACH (ranked, &ranking)
        PUSH(&list->pool, list, ranked->candidate);
}

/* Whatever came later would have destroyed more of a volume than its header. */
static bool lacks_only_header(const struct disk *disk, const struct candidate *candidate)
{
    VOLUME(volume) = survey(disk, candidate);
    for (size_t code = 0; code < FINDING_COUNT; code++)
        if (volume->findings_of[code] && finding_kinds[code].severity == SEVERITY_DAMAGE &&
            code != FINDING_SUPERBLOCK_DAMAGED && code != FINDING_VOLUME_DIRTY)
            return false;
    return true;
}

/* A header of ours at the start of a partition is newer than the signature of anything else there. */
static void look_for_foreign(struct locator *locator, uint64_t offset)
{
    const struct candidate *strongest = NULL;
    EACH (candidate, &locator->candidates)
        strongest = !strongest && candidate->offset == offset ? candidate : strongest;
    if (strongest && (strongest->found_by == FOUND_BY_HEADER || lacks_only_header(locator->disk, strongest)))
        return;
    foreign_probe(locator->disk, offset, locator->whole);
}

static int by_offset(const void *left, const void *right)
{
    return ORDER(((const struct holding *)left)->candidate.offset,
                 ((const struct holding *)right)->candidate.offset);
}

/* An open-ended volume that was surveyed before its neighbour was known has taken too much. */
static void resurvey_open_ends(struct locator *locator)
{
    SORT(&locator->accepted, by_offset);
    for (size_t i = 0; i + 1 < locator->accepted.count; i++) {
        struct holding *holding = &locator->accepted.at[i];
        uint64_t room = holding[1].candidate.offset - holding->candidate.offset;
        if (holding->volume->length <= room)
            continue;
        volume_close(&holding->volume);
        holding->volume = survey(locator->disk, &holding->candidate);
        holding->volume->length = MIN(holding->volume->length, room);
    }
}

/* Each volume explains marks that would otherwise vote, so the rest vote again after every one. */
static void deduce_volumes(struct locator *locator, bool (*take)(struct locator *, const struct candidate *))
{
    for (bool more = true; more;) {
        gather(locator, true);
        more = false;
        for (size_t i = 0; i < locator->candidates.count && !more; i++)
            more = take(locator, &locator->candidates.at[i]);
    }
}

/* No repair rests on these, so running out of room for them is no limit that would forbid one. */
static bool consider_as_older(struct locator *locator, const struct candidate *candidate)
{
    if (!disk_is_open(locator->disk, candidate->anchor) || locator->older.count >= LIMIT_OLDER_VOLUMES ||
        is_interrupted(locator->disk->source->options) || !is_new(locator, candidate))
        return false;
    VOLUME(volume) = survey(locator->disk, candidate);
    PUSH(&locator->pool, &locator->older, (struct holding){*candidate, volume_keep(&volume), true});
    publish(locator);
    return true;
}

/* An older volume that was deduced from what lies before a foreign one may go on beneath it. */
static void forget_older_cut_short(struct locator *locator)
{
    size_t kept = 0;
    EACH (holding, &locator->older) {
        const struct candidate *candidate = &holding->candidate;
        if (candidate->found_by == FOUND_BY_DEDUCTION &&
            ranges_overlap(&locator->disk->foreign, candidate->offset, end_of(candidate) + MIB))
            volume_free(holding->volume);
        else
            locator->older.at[kept++] = *holding;
    }
    locator->older.count = kept;
}

/*
 * Looks once more, as if neither the foreign volumes nor the table that came with them were there. What it
 * finds is only ever extracted, and the disk is left as it was, so that no repair can depend on it.
 */
static void search_beneath_foreign(struct locator *locator)
{
    struct disk *disk = locator->disk;
    const struct partition_table table = disk->table;
    const struct ranges foreign = disk->foreign;
    const struct ranges explained = disk->explained;
    forget_older_cut_short(locator);
    disk->table = (struct partition_table){.sector_size = table.sector_size};
    disk->foreign = disk->explained = (struct ranges){0};
    locator->tried = (struct map){0};
    EACH (holding, &locator->accepted)
        is_new(locator, &holding->candidate);
    EACH (holding, &locator->older)
        is_new(locator, &holding->candidate);
    publish(locator);

    gather(locator, false);
    EACH (candidate, &locator->candidates)
        consider_as_older(locator, candidate);
    deduce_volumes(locator, consider_as_older);
    disk->table = table;
    disk->foreign = foreign;
    disk->explained = explained;
}

/* A small volume inside a foreign one is more likely a file of that system than a sign of a format. */
static bool may_be_image(const struct disk *disk, const struct candidate *candidate)
{
    EACH (range, &disk->foreign)
        if (range->start < candidate->offset && candidate->anchor < range->end &&
            candidate->length < (range->end - range->start) / 2)
            return true;
    return false;
}

static void adopt_older_volumes(struct locator *locator)
{
    EACH (older, &locator->older) {
        const struct holding *host = NULL;
        EACH (holding, &locator->accepted)
            if (overlap(&holding->candidate, &older->candidate) &&
                (!host || holding->candidate.offset <= older->candidate.anchor))
                host = holding;
        if (host || older->beneath_foreign || is_trespassing(locator->disk, older))
            older_adopt(host ? host->volume : locator->whole, older->volume,
                        may_be_image(locator->disk, &older->candidate) ? OLDER_OR_IMAGE : OLDER_SURELY);
    }
}

static void start_afresh(struct disk *disk, salvor_case *found)
{
    EACH_OF (volume, &found->volumes)
        volume_free(volume);
    found->volumes.count = 0;
    PUSH(&found->pool, &found->volumes, volume_new(NULL, 0, disk->source->size));
    disk->foreign.count = 0;
    disk->placed.count = 0;
    disk->explained.count = 0;
}

static void locator_close(struct locator *locator)
{
    EACH (holding, &locator->accepted)
        volume_close(&holding->volume);
    EACH (holding, &locator->older)
        volume_close(&holding->volume);
    candidates_close(&locator->candidates);
    pool_clear(&locator->pool);
}

void locate_volumes(struct disk *disk, salvor_case *found, struct ranges *sound)
{
    start_afresh(disk, found);
    CLOSED_BY(locator_close) struct locator locator = {.disk = disk, .whole = found->volumes.at[0]};
    gather(&locator, false);
    if (cross_check_table(disk, &locator.candidates))
        gather(&locator, false);
    if (!disk->table.partitions.count)
        look_for_foreign(&locator, 0);
    EACH (partition, &disk->table.partitions)
        look_for_foreign(&locator, partition->offset);
    EACH (candidate, &locator.candidates)
        consider(&locator, candidate);

    deduce_volumes(&locator, consider);
    resurvey_open_ends(&locator);
    if (disk->foreign.count && !disk->metadata_only)
        search_beneath_foreign(&locator);
    adopt_older_volumes(&locator);

    sound->count = 0;
    EACH (holding, &locator.accepted) {
        if (!volume_is_damaged(holding->volume) && !holding->candidate.surveyor->needs_sweep)
            ranges_add(&disk->pool, sound, holding->candidate.offset, end_of(&holding->candidate));
        PUSH(&found->pool, &found->volumes, volume_keep(&holding->volume));
    }
}
