/* Finds SL5 volumes by their VTOC sectors. */
#include "carve/volumes/sl5/sl5.h"

enum {
    TYPE_AT = 48,
    MOST_LOST_SECTORS = 64, /* at the start of a VTOC */
    MOST_WITNESSES = 48,
    MOST_SAMPLED = 16, /* sectors of one extent */
    MOST_DEDUCED = 64,
};

bool sl5_is_vtoc_sector(const uint8_t *sector, unsigned *flawless)
{
    unsigned invalid = 0;
    unsigned plausible = 0;
    *flawless = 0;
    for (const uint8_t *raw = sector; raw < sector + SECTOR; raw += SL5_ENTRY_SIZE) {
        struct sl5_entry entry = sl5_decode_entry(raw);
        bool in_use = entry.kind == SL5_FILE || entry.kind == SL5_LABEL;
        *flawless += sl5_is_flawless(raw);
        plausible += entry.kind == SL5_FILL ||
                     (entry.plain_type &&
                      (entry.kind == SL5_EMPTY || (in_use && entry.name_size <= SL5_LONGEST_NAME)));
        invalid += entry.kind == SL5_UNKNOWN || (in_use && entry.name_size > SL5_LONGEST_NAME);
    }
    return 2 * plausible >= SL5_SECTOR_ENTRIES && invalid <= plausible;
}

static bool has_plain_type(const uint8_t *sector, size_t index)
{
    return load_le16(sector + index * SL5_ENTRY_SIZE + TYPE_AT) <= SL5_LABEL ||
           sector[index * SL5_ENTRY_SIZE + TYPE_AT] == SL5_K2_FILL;
}

void sl5_recognise(const uint8_t *sector, uint64_t offset, struct sightings *sightings)
{
    (void)offset;
    unsigned flawless = 0;
    /* One look at two of the eight entries spares the rest; one of the two may be the damaged one. */
    if (!has_plain_type(sector, 0) && !has_plain_type(sector, 1))
        return;
    bool any = false;
    bool directory = false;
    for (size_t i = 0; i < SL5_SECTOR_ENTRIES; i++) {
        const uint8_t *raw = sector + i * SL5_ENTRY_SIZE;
        any |= sl5_is_flawless(raw);
        directory |= memcmp(raw, "\4" SL5_DIRECTORY_NAME, 5) == 0;
    }
    if ((any || directory) && sl5_is_vtoc_sector(sector, &flawless))
        sight(sightings, MARK_SL5_VTOC, directory);
}

/* What one VTOC sector tells on its own. */
struct clues {
    bool has_directory;
    bool has_label;
    bool padded; /* with K2's fill */
    uint32_t directory_first;
    VEC(struct sl5_entry) files;
};

static void gather_clues(struct pool *pool, const struct disk *disk, uint64_t offset, struct clues *clues)
{
    uint8_t sector[SECTOR];
    source_read(disk->source, offset, sector, sizeof sector);
    for (const uint8_t *raw = sector; raw < sector + SECTOR; raw += SL5_ENTRY_SIZE) {
        struct sl5_entry entry = sl5_decode_entry(raw);
        clues->padded |= raw[SL5_LONGEST_NAME] == SL5_K2_FILL && raw[SL5_LONGEST_NAME - 1] == SL5_K2_FILL;
        if (sl5_is_directory(&entry) && !clues->has_directory) {
            clues->has_directory = true;
            clues->directory_first = entry.first;
        } else if (sl5_is_flawless(raw) && entry.kind == SL5_LABEL) {
            clues->has_label = true;
        } else if (sl5_is_flawless(raw) && entry.name[0] != '$') {
            PUSH(pool, &clues->files, entry);
        }
    }
}

static void propose(const struct disk *disk, const struct sl5_probe *probe, enum found_by found_by,
                    uint64_t anchor, struct candidates *candidates)
{
    /* Only a survey tells how far the files go, and a volume of at most 32 MiB is soon surveyed. */
    uint64_t room = round_down(disk_limit(disk, anchor) - probe->offset, SECTOR);
    VOLUME(trial) = volume_new(NULL, probe->offset, room);
    struct sl5_facts facts = sl5_survey(disk, probe, trial);
    bool sized = facts.last_sector && facts.last_sector != NOWHERE;
    uint64_t length = sized ? trial->length : facts.sectors_in_use * SECTOR;
    candidates_add(candidates,
                   (struct candidate){.found_by = found_by,
                                      .offset = probe->offset,
                                      .length = length,
                                      .open_ended = !sized,
                                      .anchor = anchor,
                                      .votes = trial->files.count,
                                      .probe = probe},
                   sizeof *probe);
}

void sl5_locate(const struct disk *disk, struct candidates *candidates)
{
    size_t looked_at = 0;
    EACH (mark, marks_of(&disk->marks, MARK_SL5_VTOC)) {
        SCRATCH(scratch);
        struct clues clues = {0};
        if (!mark->value)
            continue;
        if (looked_at++ == 4 * MOST_DEDUCED)
            break;
        gather_clues(&scratch, disk, mark->offset, &clues);
        /* $DIR gives the VTOC's own sector. An odd one is believed only if a volume is expected there. */
        uint32_t vtoc = clues.directory_first;
        uint32_t usual = clues.padded ? SL5_K2_VTOC : SL5_FSE_VTOC;
        bool stated_fits =
            vtoc && vtoc * SECTOR <= mark->offset && disk_expects_volume(disk, mark->offset - vtoc * SECTOR);
        bool usual_fits =
            usual * SECTOR <= mark->offset && disk_expects_volume(disk, mark->offset - usual * SECTOR);
        if (!stated_fits && (usual_fits || (vtoc != SL5_K2_VTOC && vtoc != SL5_FSE_VTOC)))
            vtoc = usual;
        if (clues.has_directory && vtoc * SECTOR <= mark->offset)
            propose(disk, &(struct sl5_probe){mark->offset - vtoc * SECTOR, vtoc, vtoc == SL5_K2_VTOC},
                    FOUND_BY_HEADER, mark->offset, candidates);
    }
}

/* Whether the sector before `end` holds data, and then padding. */
static bool ends_in_padding(const struct disk *disk, uint64_t end, bool k2)
{
    enum {
        PADDING = 4
    };
    uint8_t sector[SECTOR];
    source_read(disk->source, end - SECTOR, sector, sizeof sector);
    return sector[SECTOR - 1] == (k2 ? SL5_K2_FILL : 0) && is_uniform(sector + SECTOR - PADDING, PADDING) &&
           !is_uniform(sector, SECTOR);
}

static bool holds_blank_sector(const struct disk *disk, uint64_t offset, uint64_t sectors)
{
    uint8_t sample[MOST_SAMPLED * SECTOR];
    size_t size = MIN(sectors, (uint64_t)MOST_SAMPLED) * SECTOR;
    source_read(disk->source, offset, sample, size);
    for (size_t at = 0; at < size; at += SECTOR)
        if (is_uniform(sample + at, SECTOR))
            return true;
    return false;
}

/* With the right start, files open with signatures, hold data, and close with padding. */
static int score_start(const struct disk *disk, const struct clues *clues, uint64_t start)
{
    int score = 8 * disk_expects_volume(disk, start) + 2 * (start % MIB == 0);
    for (size_t i = 0; i < MIN(clues->files.count, (size_t)MOST_WITNESSES); i++) {
        const struct sl5_entry *file = &clues->files.at[i];
        uint64_t first = start + file->first * SECTOR;
        uint64_t end = start + (file->last + UINT64_C(1)) * SECTOR;
        score += 3 * (witness_signature(disk->source, first) != NULL) +
                 ends_in_padding(disk, end, clues->padded) + ends_in_padding(disk, first, clues->padded) -
                 2 * holds_blank_sector(disk, first, (end - first) / SECTOR);
        for (size_t j = 0; !clues->padded && j < SL5_SECONDARIES; j++)
            if (file->secondaries[j])
                score -= 2 * holds_blank_sector(disk, start + file->secondaries[j] * SECTOR, file->grow);
    }
    return score;
}

/* Without $DIR, it is open how many VTOC sectors before the first surviving one are lost. */
static bool deduce_start(const struct disk *disk, const struct mark *mark, struct sl5_probe *probe)
{
    SCRATCH(scratch);
    struct clues clues = {0};
    gather_clues(&scratch, disk, mark->offset, &clues);
    bool first_survives = clues.has_label;
    uint64_t seen = MIN(mark->length / SECTOR, (uint64_t)MOST_WITNESSES);
    for (uint64_t i = 1; i < seen; i++)
        gather_clues(&scratch, disk, mark->offset + i * SECTOR, &clues);
    uint64_t lowest = SL5_MOST_SECTORS;
    struct ranges space = {0};
    EACH (file, &clues.files) {
        lowest = MIN(lowest, file->first);
        ranges_add(&scratch, &space, 2 * (uint64_t)file->first, 2 * (uint64_t)file->last + 1);
    }
    /* A table of something else may pass for entries, but not for entries that keep clear of each other. */
    if (space.count + first_survives < 2 || 4 * space.count < 3 * clues.files.count)
        return false;
    *probe = (struct sl5_probe){.vtoc = clues.padded ? SL5_K2_VTOC : SL5_FSE_VTOC, .k2 = clues.padded};
    int best = 0;
    bool found = false;
    for (uint64_t turn = first_survives ? 0 : 1; turn <= (first_survives ? 0 : MOST_LOST_SECTORS + 1);
         turn++) {
        uint64_t own = probe->vtoc + turn % (MOST_LOST_SECTORS + 1);
        if (own * SECTOR > mark->offset || own + seen > lowest)
            continue;
        int score = score_start(disk, &clues, mark->offset - own * SECTOR);
        /* The fewer sectors are lost, the likelier. */
        if (!found || score > best + 1) {
            probe->offset = mark->offset - own * SECTOR;
            best = score;
            found = true;
        }
    }
    probe->start_guessed = found && !first_survives && !disk_expects_volume(disk, probe->offset);
    return found && (best >= -(int)MIN(clues.files.count, (size_t)MOST_WITNESSES) || first_survives);
}

void sl5_deduce(const struct disk *disk, struct candidates *candidates)
{
    size_t looked_at = 0;
    uint64_t covered = 0;
    EACH (mark, marks_of(&disk->marks, MARK_SL5_VTOC)) {
        struct sl5_probe probe;
        if (mark->offset < covered || !disk_is_open(disk, mark->offset))
            continue;
        if (looked_at++ == MOST_DEDUCED)
            break;
        if (deduce_start(disk, mark, &probe)) {
            propose(disk, &probe, FOUND_BY_DEDUCTION, mark->offset, candidates);
            covered = mark->offset + MOST_LOST_SECTORS * SECTOR;
        }
    }
}
