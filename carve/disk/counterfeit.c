#include "carve/disk/counterfeit.h"

#include "carve/assemble/space.h"
#include "carve/files/witness.h"
#include "lib/base/text.h"

#define SMALLEST_CARD MIB
#define PROBE_SIZE (4 * KIB)
#define RESERVATION_UNIT (32 * KIB)

enum {
    FEWEST_BLANK_FILES = 3,
    MOST_PROBES = 16,
};

/* A card that drops address bits shows everything again a power of two further on. */
static bool repeats_at(struct source *source, const struct volume *volume, uint64_t distance)
{
    unsigned matches = 0;
    EACH (structure, &volume->structures) {
        uint8_t original[PROBE_SIZE];
        uint8_t echo[PROBE_SIZE];
        size_t size = MIN(structure->length, PROBE_SIZE);
        if (structure->container || structure->offset >= distance || matches == MOST_PROBES)
            continue;
        source_read(source, structure->offset, original, size);
        if (is_blank(original, size))
            continue;
        source_read(source, structure->offset + distance, echo, size);
        if (memcmp(original, echo, size) != 0)
            return false;
        matches++;
    }
    return matches >= 2;
}

/* Where two files in use fall on the same cells, only the one written last is there. */
static void flag_aliases(struct volume *volume, uint64_t true_size)
{
    SCRATCH(scratch);
    struct ranges in_use = {0};
    struct ranges cells = {0};
    struct ranges doubled = {0};
    space_push_volume(&scratch, &in_use, volume, SPACE_IN_USE, NOWHERE);
    ranges_normalise(&in_use);
    EACH (range, &in_use) {
        for (uint64_t at = range->start; at < range->end; at = round_down(at, true_size) + true_size) {
            struct range cell = {at % true_size, MIN(true_size, at % true_size + (range->end - at))};
            struct range part;
            for (uint64_t from = cell.start; ranges_next(&cells, from, cell.end, &part); from = part.end)
                ranges_add(&scratch, &doubled, part.start, part.end);
            ranges_add(&scratch, &cells, cell.start, cell.end);
        }
    }
    struct ranges places = {0};
    for (uint64_t base = 0; doubled.count && base < LAST(&in_use)->end; base += true_size)
        EACH (range, &doubled)
            if (ranges_overlap(&in_use, base + range->start, base + range->end))
                ranges_push(&scratch, &places, base + range->start, base + range->end);
    EACH_OF (file, &volume->files) {
        size_t before = file->flaws.count;
        file_flaw_where(file, &places, FLAW_SHARED);
        if (file->linked && file->flaws.count > before)
            volume_report(volume, FINDING_SOURCE_COUNTERFEIT, file_offset(file), file,
                          "It shares the card's cells with something else.");
    }
}

static void audit_wrap(struct source *source, struct volume *volume)
{
    uint64_t end = MIN(volume->offset + volume->length, source->size);
    /* No card has been seen to claim more than some thousand times its size. */
    for (uint64_t distance = SMALLEST_CARD; distance + volume->offset < end; distance *= 2) {
        if (distance < end / 4096 || !repeats_at(source, volume, distance))
            continue;
        volume_report(volume, FINDING_SOURCE_COUNTERFEIT, distance, NULL,
                      "The card repeats itself every %" PRIu64 " bytes, which is its true size.", distance);
        flag_aliases(volume, distance);
        return;
    }
}

static bool has_sound_entry(const struct file *file)
{
    return file->linked && file->kind == KIND_FILE && file->runs.count && file->valid_size &&
           !file->inferred && !file->flaws.count;
}

/* Whether some file that began with data runs across `offset`. */
static bool stops_in_mid_file(const struct volume *volume, uint64_t offset)
{
    EACH_OF (file, &volume->files)
        EACH (run, &file->runs)
            if (has_sound_entry(file) && run->offset < offset &&
                offset + PROBE_SIZE <= run->offset + run->length)
                return true;
    return false;
}

/* Where the files' data ends. Folders further on may have been in a cache, or in a part that does exist. */
static uint64_t end_of_data(struct source *source, const struct volume *volume, uint64_t start)
{
    SCRATCH(scratch);
    struct ranges folders = {0};
    EACH_OF (file, &volume->files)
        if (file_is_folder(file))
            space_push_file(&scratch, &folders, file);
    ranges_normalise(&folders);
    struct ranges between = ranges_invert(&scratch, &folders, start, source->size);
    for (; between.count; between.count--) {
        uint64_t end = source_trim_blank(source, LAST(&between)->start, LAST(&between)->end);
        if (end > LAST(&between)->start)
            return end;
    }
    return start;
}

/*
 * Files whose entries are sound, and of which not a byte is there, all past one point. Files may really be
 * blank, so they must be photos or the like, or the data must stop dead at a round size inside a file.
 */
static uint64_t audit_blank_end(struct source *source, struct volume *volume)
{
    uint64_t last = 0;
    uint64_t first = NOWHERE;
    EACH_OF (file, &volume->files) {
        if (has_sound_entry(file) && file_offset(file) < source->size) {
            last = MAX(last, file_offset(file));
            first = MIN(first, file_offset(file));
        }
    }
    if (first >= last || source_trim_blank(source, last, MIN(last + PROBE_SIZE, source->size)) > last ||
        source_is_unread(source, last, SECTOR))
        return source->size;
    uint64_t blank_from = end_of_data(source, volume, first);
    size_t blank_files = 0;
    size_t blank_photos = 0;
    EACH_OF (file, &volume->files) {
        /* A recorder that sets its films aside beforehand gives them round sizes. */
        bool blank =
            has_sound_entry(file) && file_offset(file) >= blank_from && file->size % RESERVATION_UNIT;
        blank_files += blank;
        blank_photos += blank && carver_by_name(file->name);
    }
    bool stops_dead =
        blank_from % MIB == 0 && (is_power_of_two(blank_from) || stops_in_mid_file(volume, blank_from));
    if (blank_from == first || (stops_dead ? blank_files : blank_photos) < FEWEST_BLANK_FILES ||
        source_is_unread(source, blank_from, source->size - blank_from))
        return source->size;
    volume_report(volume, FINDING_SOURCE_COUNTERFEIT, blank_from, NULL,
                  "Everything from offset %" PRIu64 " on is blank, though %zu files were written there.",
                  blank_from, blank_files);
    return blank_from;
}

uint64_t counterfeit_audit(const struct disk *disk, salvor_case *found)
{
    struct volume *last = *LAST(&found->volumes);
    if (!last->format || disk->source->kind == SOURCE_FOLDER)
        return disk->source->size;
    audit_wrap(disk->source, found->volumes.at[1]);
    return audit_blank_end(disk->source, last);
}
