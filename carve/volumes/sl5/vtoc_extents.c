/* Finds the extents of the VTOC, by what $DIR says and by what the sectors hold. */
#include "carve/volumes/sl5/sl5.h"

enum {
    /* How many destroyed sectors in a row are looked past for more of the VTOC. */
    MOST_SKIPPED = 64,
    MOST_BRIDGED = 3,
    READ_AT_ONCE = 32, /* sectors */
};

static uint64_t next_own_extent(const struct sl5_survey *survey, const struct sl5_entry *directory)
{
    uint64_t next = survey->sectors;
    for (size_t i = 0; directory && directory->grow && !survey->probe.k2 && i < SL5_SECONDARIES; i++)
        if (directory->secondaries[i] > MAX((uint32_t)directory->last, survey->probe.vtoc))
            next = MIN(next, (uint64_t)directory->secondaries[i]);
    return next;
}

/* The VTOC ends where $DIR says, unless files start before that or more VTOC sectors follow it. */
uint64_t sl5_find_vtoc_end(const struct sl5_survey *survey, const struct sl5_entry *directory)
{
    uint64_t first = survey->probe.vtoc;
    uint64_t stated = directory && directory->last >= first ? directory->last + UINT64_C(1) : 0;
    uint64_t lowest = next_own_extent(survey, directory); /* or the first sector of any file */
    uint64_t seen_end = first + 1;                        /* of the sectors that list files */
    uint64_t sane_end = first + 1;
    uint64_t filled_end = first + 1;
    uint64_t unused_end = 0;
    for (uint64_t number = first; number < lowest && (number < stated || number < sane_end + MOST_SKIPPED);
         number++) {
        uint8_t sector[SECTOR];
        unsigned flawless = 0;
        if (!source_read(survey->disk->source, sl5_offset(survey, number), sector, sizeof sector) ||
            !sl5_is_vtoc_sector(sector, &flawless))
            continue;
        /* Past a plausible end only an unbroken run of sectors counts, since a file may hold anything. */
        if (stated && number > MAX(seen_end, stated))
            break;
        /* Unused sectors of the VTOC hold only fill, and two in a row outweigh a destroyed one before them.
         */
        bool unused = is_uniform(sector, sizeof sector);
        if (flawless || (unused && (number == filled_end ||
                                    (number == unused_end && number <= filled_end + MOST_BRIDGED))))
            filled_end = number + 1;
        unused_end = unused ? number + 1 : 0;
        sane_end = flawless ? number + 1 : sane_end;
        for (const uint8_t *raw = sector; raw < sector + SECTOR; raw += SL5_ENTRY_SIZE) {
            struct sl5_entry entry = sl5_decode_entry(raw);
            if (!sl5_is_flawless(raw) || entry.kind != SL5_FILE || entry.first <= number)
                continue;
            seen_end = number + 1;
            /* One wrong entry must not cut the VTOC short, so its first sector must hold something else. */
            uint8_t start[SECTOR];
            if (entry.first < lowest && entry.first < stated) {
                source_read(survey->disk->source, sl5_offset(survey, entry.first), start, sizeof start);
                if (sl5_is_vtoc_sector(start, &flawless))
                    continue;
            }
            lowest = MIN(lowest, entry.first);
        }
    }
    if (stated >= seen_end && stated <= lowest &&
        (stated == lowest || filled_end >= stated || stated <= first + MOST_SKIPPED))
        return stated;
    return MIN(MAX(seen_end, filled_end), lowest < survey->sectors ? lowest : seen_end + MOST_SKIPPED / 8);
}

/* The sectors that the VTOC and its files are known to take so far. */
static struct ranges claimed_sectors(struct pool *pool, const struct sl5_survey *survey)
{
    struct ranges claimed = {0};
    ranges_push(pool, &claimed, 0, survey->vtoc_end);
    EACH (known, &survey->files) {
        struct sl5_file file = {.entry = known->entry};
        sl5_list_extents(&file);
        for (size_t i = 0; i < file.extent_count; i++)
            ranges_push(pool, &claimed, file.extents[i].start,
                        MAX(file.extents[i].start, file.extents[i].end));
    }
    ranges_normalise(&claimed);
    return claimed;
}

/* What some sectors say to being part of the VTOC. */
struct evidence {
    size_t fitting;  /* entries of files that lie where nothing else does */
    size_t clashing; /* and of others */
    size_t foreign;  /* sectors that hold something else */
};

static struct evidence examine(const struct sl5_survey *survey, const struct ranges *claimed,
                               struct range extent)
{
    struct evidence seen = {0};
    for (uint64_t number = extent.start; number < extent.end && seen.foreign < MOST_SKIPPED; number++) {
        uint8_t sector[SECTOR];
        unsigned flawless = 0;
        source_read(survey->disk->source, sl5_offset(survey, number), sector, sizeof sector);
        if (!sl5_is_vtoc_sector(sector, &flawless)) {
            seen.foreign++;
            continue;
        }
        for (const uint8_t *raw = sector; raw < sector + SECTOR; raw += SL5_ENTRY_SIZE) {
            struct sl5_entry entry = sl5_decode_entry(raw);
            if (sl5_is_flawless(raw))
                ++*(entry.kind == SL5_FILE && !ranges_overlap(claimed, entry.first, entry.last + UINT64_C(1))
                        ? &seen.fitting
                        : &seen.clashing);
        }
    }
    return seen;
}

static bool add_secondary(struct sl5_survey *survey, struct range extent)
{
    SCRATCH(scratch);
    struct ranges own = sl5_vtoc_extents(&scratch, &survey->facts);
    size_t count = own.count - 1;
    ranges_normalise(&own);
    if (count == SL5_SECONDARIES || extent.start < survey->vtoc_end || extent.end > survey->sectors ||
        ranges_overlap(&own, extent.start, extent.end))
        return false;
    survey->facts.vtoc_secondaries[count] = (uint16_t)extent.start;
    survey->facts.vtoc_grow = (uint16_t)(extent.end - extent.start);
    return true;
}

/* The unclaimed sectors that hold entries. They are read, since a check has no sweep to go by. */
static struct ranges find_listing_sectors(struct pool *pool, const struct sl5_survey *survey,
                                          const struct ranges *claimed)
{
    struct ranges listing = {0};
    uint64_t end = MIN(survey->sectors, (survey->disk->source->size - survey->probe.offset) / SECTOR);
    struct ranges gaps = ranges_invert(pool, claimed, 0, end);
    EACH (gap, &gaps) {
        for (uint64_t first = gap->start; first < gap->end; first += READ_AT_ONCE) {
            uint8_t sectors[READ_AT_ONCE * SECTOR];
            size_t count = MIN(gap->end - first, (uint64_t)READ_AT_ONCE);
            source_read(survey->disk->source, sl5_offset(survey, first), sectors, count * SECTOR);
            for (size_t i = 0; i < count; i++) {
                unsigned flawless = 0;
                if (sl5_is_vtoc_sector(sectors + i * SECTOR, &flawless) && flawless)
                    ranges_add(pool, &listing, first + i, first + i + 1);
            }
        }
    }
    return listing;
}

/*
 * With no pointer to them, sectors of entries between the files are the VTOC's if their files fit the gaps.
 * `grow` is the length of a secondary extent, or 0 if that is lost too.
 */
static void adopt_sighted_extents(struct sl5_survey *survey, const struct ranges *claimed, uint64_t grow)
{
    SCRATCH(scratch);
    struct ranges listing = find_listing_sectors(&scratch, survey, claimed);
    struct ranges sighted = {0};
    uint64_t longest = 0;
    EACH (extent, &listing) {
        struct evidence seen = examine(survey, claimed, *extent);
        if (seen.fitting && !seen.clashing) {
            PUSH(&scratch, &sighted, *extent);
            longest = MAX(longest, extent->end - extent->start);
        }
    }
    grow = grow ? grow : longest;
    EACH (extent, &sighted) {
        for (uint64_t start = extent->start; start < extent->end; start += grow)
            if (!ranges_overlap(claimed, start, start + grow) &&
                !examine(survey, claimed, (struct range){start, start + grow}).foreign)
                add_secondary(survey, (struct range){start, start + grow});
    }
}

static size_t count_secondaries(const struct sl5_survey *survey)
{
    size_t count = 0;
    while (count < SL5_SECONDARIES && survey->facts.vtoc_secondaries[count])
        count++;
    return count;
}

bool sl5_find_vtoc_secondaries(struct sl5_survey *survey, const struct sl5_entry *directory)
{
    SCRATCH(scratch);
    if (survey->probe.k2)
        return true;
    struct ranges claimed = claimed_sectors(&scratch, survey);
    bool all_found = true;
    for (size_t i = 0; directory && i < SL5_SECONDARIES; i++) {
        struct range extent = {directory->secondaries[i],
                               (uint64_t)directory->secondaries[i] + directory->grow};
        if (!extent.start)
            continue;
        struct evidence seen = examine(survey, &claimed, extent);
        bool believed = seen.fitting > seen.clashing + seen.foreign ||
                        (directory->grow && !seen.foreign && !seen.clashing &&
                         !ranges_overlap(&claimed, extent.start, extent.end));
        all_found &= believed && add_secondary(survey, extent);
    }
    size_t stated = count_secondaries(survey);
    /* A pointer that has become 0 leaves only the length beside it, and a primary extent in use to its end.
     */
    bool has_filled = directory && survey->probe.vtoc + survey->last_used >= directory->last;
    if (!directory || !all_found || (directory->grow && has_filled))
        adopt_sighted_extents(survey, &claimed, directory && (stated || all_found) ? directory->grow : 0);
    return all_found && (!directory || count_secondaries(survey) == stated);
}
