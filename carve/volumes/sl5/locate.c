/* Finds SL5 volumes by their VTOC sectors. */
#include "carve/assemble/loose_ends.h"
#include "carve/volumes/sl5/sl5.h"

enum {
    TYPE_AT = 48,
    MOST_LOST_SECTORS = 64, /* at the start of a VTOC */
    MOST_WITNESSES = 48,
    MOST_SAMPLED = 16, /* sectors of one extent */
    MOST_DEDUCED = 64,
    CONVINCING_ENTRIES = 6,
    EXPECTED_START = 8, /* to the score of a start that a partition or the source has too */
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

static bool may_be_type(uint8_t byte)
{
    return byte <= SL5_LABEL || byte == SL5_K2_FILL;
}

const struct cues sl5_cues =
    CUES({BYTE_PASSES(TYPE_AT, may_be_type)}, {BYTE_PASSES(SL5_ENTRY_SIZE + TYPE_AT, may_be_type)});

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
    int k2_lead; /* how many more entries speak for STS/K2 than for FSE */
    uint32_t directory_first;
    VEC(struct sl5_entry) files;
};

/* 1 for K2, which fills what it does not use; -1 for FSE, which zeroes it and alone has secondary extents. */
static int dialect_of(const uint8_t *raw, const struct sl5_entry *entry)
{
    bool deleted = entry->kind == SL5_EMPTY && entry->first;
    if (entry->kind != SL5_FILE && !deleted)
        return entry->kind == SL5_LABEL ? 0 : (raw[TYPE_AT] == SL5_K2_FILL) - (raw[TYPE_AT] == 0);
    return raw[SL5_ENTRY_SIZE - 1] == SL5_K2_FILL && raw[SL5_ENTRY_SIZE - 2] == SL5_K2_FILL
               ? 1
               : -(entry->grow != 0);
}

static void gather_clues(struct pool *pool, const struct disk *disk, uint64_t offset, struct clues *clues)
{
    uint8_t sector[SECTOR];
    source_read(disk->source, offset, sector, sizeof sector);
    for (const uint8_t *raw = sector; raw < sector + SECTOR; raw += SL5_ENTRY_SIZE) {
        struct sl5_entry entry = sl5_decode_entry(raw);
        clues->k2_lead += dialect_of(raw, &entry);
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

/* Returns where the volume ends. */
static uint64_t propose(const struct disk *disk, const struct sl5_probe *probe, enum found_by found_by,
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
                                      .votes = trial->files.count + trial->loose_ends->unlisted.count,
                                      .probe = probe},
                   sizeof *probe);
    return probe->offset + length;
}

/* $DIR gives the VTOC's own sector. An odd one is believed only if a volume is expected there. */
static uint32_t choose_vtoc_sector(const struct disk *disk, const struct clues *clues, uint64_t offset)
{
    uint32_t stated = clues->directory_first;
    uint32_t usual = clues->k2_lead > 0 ? SL5_K2_VTOC : SL5_FSE_VTOC;
    const uint32_t choices[] = {stated, usual, SL5_K2_VTOC + SL5_FSE_VTOC - usual};
    for (size_t i = 0; i < COUNT_OF(choices); i++)
        if (choices[i] && choices[i] * SECTOR <= offset &&
            disk_expects_volume(disk, offset - choices[i] * SECTOR))
            return choices[i];
    return stated == SL5_K2_VTOC || stated == SL5_FSE_VTOC ? stated : usual;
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
        uint32_t vtoc = choose_vtoc_sector(disk, &clues, mark->offset);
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

static bool is_known_blank(const struct disk *disk, uint64_t offset)
{
    uint8_t sector[SECTOR];
    return fits(offset, SECTOR, disk->source->size) && !source_is_unread(disk->source, offset, SECTOR) &&
           source_read(disk->source, offset, sector, sizeof sector) && is_uniform(sector, SECTOR);
}

/* A file fills its extent from the start, and may leave the rest blank. What was not read says nothing. */
static int score_extent(const struct disk *disk, uint64_t offset, uint64_t sectors)
{
    bool blank_seen = false;
    for (uint64_t i = 0; i < MIN(sectors, (uint64_t)MOST_SAMPLED); i++) {
        bool blank = is_known_blank(disk, offset + i * SECTOR);
        if (blank ? !i : blank_seen)
            return -2;
        blank_seen |= blank;
    }
    return is_known_blank(disk, offset - SECTOR) - blank_seen;
}

/* With the right start, files open with signatures, hold data, and close with padding. */
static int score_start(const struct disk *disk, const struct clues *clues, uint64_t start, bool k2)
{
    int score = EXPECTED_START * disk_expects_volume(disk, start) + 2 * (start % MIB == 0);
    for (size_t i = 0; i < MIN(clues->files.count, (size_t)MOST_WITNESSES); i++) {
        const struct sl5_entry *file = &clues->files.at[i];
        uint64_t first = start + file->first * SECTOR;
        uint64_t end = start + (file->last + UINT64_C(1)) * SECTOR;
        score += 3 * (witness_signature(disk->source, first) != NULL) + ends_in_padding(disk, end, k2) +
                 ends_in_padding(disk, first, k2) + score_extent(disk, first, (end - first) / SECTOR);
        for (size_t j = 0; !k2 && j < SL5_SECONDARIES; j++)
            if (file->secondaries[j])
                score += MIN(score_extent(disk, start + file->secondaries[j] * SECTOR, file->grow), 0);
    }
    return score;
}

struct guess {
    struct sl5_probe probe;
    int score;
    bool found;
};

/* Without $DIR, it is open how many VTOC sectors before the first surviving one are lost. */
static struct guess guess_start(const struct disk *disk, const struct clues *clues, struct range seen,
                                bool k2)
{
    struct guess best = {.probe = {.vtoc = k2 ? SL5_K2_VTOC : SL5_FSE_VTOC, .k2 = k2}};
    uint64_t lowest = SL5_MOST_SECTORS;
    EACH (file, &clues->files)
        lowest = MIN(lowest, file->first);
    for (uint64_t turn = !clues->has_label; turn <= (clues->has_label ? 0 : MOST_LOST_SECTORS + 1); turn++) {
        uint64_t own = best.probe.vtoc + turn % (MOST_LOST_SECTORS + 1);
        if (own * SECTOR > seen.start || own + (seen.end - seen.start) / SECTOR > lowest)
            continue;
        int score = score_start(disk, clues, seen.start - own * SECTOR, k2);
        /* The fewer sectors are lost, the likelier. */
        if (!best.found || score > best.score + 1) {
            best.probe.offset = seen.start - own * SECTOR;
            best.score = score;
            best.found = true;
        }
    }
    return best;
}

static bool reaches_a_file(const struct disk *disk, const struct clues *clues, uint64_t start)
{
    EACH (file, &clues->files)
        if (start + file->first * SECTOR < disk->source->size)
            return true;
    return false;
}

/* The entries may be those of a secondary extent, far into a volume that starts where one is expected. */
static struct guess guess_from_secondary(const struct disk *disk, const struct clues *clues,
                                         struct range seen)
{
    uint64_t start = disk_floor(disk, seen.start);
    struct guess guess = {.probe = {start, SL5_FSE_VTOC, .start_guessed = true},
                          .score = score_start(disk, clues, start, false)};
    guess.found = clues->k2_lead <= 0 && !clues->has_label && disk_expects_volume(disk, start) &&
                  seen.start > start + SL5_FSE_VTOC * SECTOR &&
                  seen.end <= start + SL5_MOST_SECTORS * SECTOR && guess.score >= EXPECTED_START;
    return guess;
}

static bool deduce_start(const struct disk *disk, const struct mark *mark, struct sl5_probe *probe)
{
    SCRATCH(scratch);
    struct clues clues = {0};
    struct range seen = {mark->offset, mark->offset + MIN(mark->length, (uint64_t)MOST_WITNESSES * SECTOR)};
    gather_clues(&scratch, disk, seen.start, &clues);
    bool first_survives = clues.has_label;
    for (uint64_t offset = seen.start + SECTOR; offset < seen.end; offset += SECTOR)
        gather_clues(&scratch, disk, offset, &clues);
    clues.has_label = first_survives;
    struct ranges space = {0};
    EACH (file, &clues.files)
        ranges_add(&scratch, &space, 2 * (uint64_t)file->first, 2 * (uint64_t)file->last + 1);
    /* A table of something else may pass for entries, but not for entries that keep clear of each other. */
    if (space.count + first_survives < 2 || 4 * space.count < 3 * clues.files.count)
        return false;
    struct guess best = guess_start(disk, &clues, seen, clues.k2_lead > 0);
    struct guess other =
        clues.k2_lead && best.found ? best : guess_start(disk, &clues, seen, clues.k2_lead <= 0);
    if (other.found && (!best.found || other.score > best.score))
        best = other;
    other = guess_from_secondary(disk, &clues, seen);
    best.probe.start_guessed = !first_survives && !disk_expects_volume(disk, best.probe.offset);
    if (other.found && (!best.found || best.score < 0 || !reaches_a_file(disk, &clues, best.probe.offset)))
        best = best.found && !best.probe.start_guessed ? best : other;
    *probe = best.probe;
    /* A few entries need their files to bear them out. A sector's worth needs nothing. */
    return best.found && (first_survives || space.count >= CONVINCING_ENTRIES ||
                          best.score >= -(int)MIN(clues.files.count, (size_t)MOST_WITNESSES));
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
        if (!deduce_start(disk, mark, &probe))
            continue;
        uint64_t end = propose(disk, &probe, FOUND_BY_DEDUCTION, mark->offset, candidates);
        covered = MAX(end, mark->offset + MOST_LOST_SECTORS * SECTOR);
    }
}
