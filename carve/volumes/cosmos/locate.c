/* Works out where CosmOS volumes start: from any replica, or from the links between directory blocks. */
#include "carve/volumes/cosmos/cosmos.h"

#define STRIDE_SIZE (COSMOS_REPLICA_STRIDE * SECTOR)
/* Further than any link can sensibly lead, and safe to multiply by the block size. */
#define MOST_BLOCKS (UINT64_C(1) << 44)

enum {
    MOST_VOTERS = 65536,
    MOST_GUESSES = 64,
};

static void sight_directory(const uint8_t *sector, struct sightings *sightings)
{
    int exact = cosmos_kind_of(sector);
    if (exact >= 0)
        sight(sightings, MARK_COSMOS_DIRECTORY, (uint64_t)exact);
    for (int kind = 0; exact < 0 && kind < COSMOS_KINDS; kind++)
        if (cosmos_resembles_kind(sector, kind))
            sight(sightings, MARK_COSMOS_WORN, (uint64_t)kind);
}

/* It has no cues, since any byte of a worn magic word may be wrong. */
void cosmos_recognise(const uint8_t *sector, uint64_t offset, struct sightings *sightings)
{
    if (load_le64(sector) == COSMOS_SUPERBLOCK_MAGIC)
        sight(sightings, MARK_COSMOS_SUPERBLOCK, offset);
    else if (cosmos_may_have_magic(sector))
        sight_directory(sector, sightings);
}

static const struct mark *mark_at(const struct disk *disk, const char *kind, uint64_t offset)
{
    const struct mark_list *marks = marks_of(&disk->marks, kind);
    size_t index = marks_find(marks, offset);
    return index < marks->count && marks->at[index].offset <= offset ? &marks->at[index] : NULL;
}

int cosmos_marked_kind(const struct disk *disk, uint64_t start, uint64_t block)
{
    const struct mark *mark =
        block && block < MOST_BLOCKS ? mark_at(disk, MARK_COSMOS_DIRECTORY, start + block * SECTOR) : NULL;
    return mark && mark->value < COSMOS_KINDS ? (int)mark->value : -1;
}

static struct cosmos_directory read_directory(const struct disk *disk, uint64_t offset)
{
    uint8_t block[SECTOR];
    source_read(disk->source, offset, block, sizeof block);
    return cosmos_decode_directory(block);
}

static bool is_linked(const struct disk *disk, uint64_t start, const struct cosmos_directory *directory)
{
    return directory->kind >= 0 && (cosmos_marked_kind(disk, start, directory->next) == directory->kind ||
                                    cosmos_marked_kind(disk, start, directory->previous) == directory->kind);
}

/* How many of a superblock's pointers lead to directories, in the better dialect. Raises `reach` to them. */
static unsigned count_heads(const struct disk *disk, const uint8_t *block, uint64_t start, uint64_t *reach)
{
    unsigned best = 0;
    for (enum cosmos_dialect dialect = COSMOS_KERNEL_DIALECT; dialect <= COSMOS_DOCUMENT_DIALECT; dialect++) {
        struct cosmos_superblock superblock = cosmos_decode_superblock(block, dialect);
        unsigned count = 0;
        for (int kind = 0; kind < COSMOS_KINDS; kind++) {
            if (cosmos_marked_kind(disk, start, superblock.heads[kind]) == kind) {
                *reach = MAX(*reach, start + (superblock.heads[kind] + 1) * SECTOR);
                count++;
            }
        }
        best = MAX(best, count);
    }
    return best;
}

/* The end of the last replica or directory block that is surely this volume's. */
static uint64_t find_reach(const struct disk *disk, uint64_t start, uint64_t reach)
{
    uint64_t limit = disk_limit(disk, MAX(start, reach - 1));
    for (uint64_t at = start + COSMOS_FIRST_REPLICA * SECTOR; at < limit; at += STRIDE_SIZE)
        if (mark_at(disk, MARK_COSMOS_SUPERBLOCK, at))
            reach = MAX(reach, at + SECTOR);
    const struct mark_list *marks = marks_of(&disk->marks, MARK_COSMOS_DIRECTORY);
    size_t looked_at = 0;
    for (size_t i = marks->count;
         i-- && marks->at[i].offset + marks->at[i].length > reach && looked_at++ < MOST_VOTERS;) {
        uint64_t last = marks->at[i].offset + marks->at[i].length - SECTOR;
        struct cosmos_directory directory =
            last < limit ? read_directory(disk, last) : (struct cosmos_directory){.kind = -1};
        if (is_linked(disk, start, &directory))
            return last + SECTOR;
    }
    return reach;
}

static void propose(const struct disk *disk, struct candidates *candidates, struct candidate candidate,
                    uint64_t reach, bool in_block_0)
{
    EACH (known, candidates)
        if (known->offset == candidate.offset)
            return;
    candidate.length =
        find_reach(disk, candidate.offset, MAX(reach, candidate.offset + 2 * SECTOR)) - candidate.offset;
    candidate.open_ended = true;
    candidate.probe = &(struct cosmos_probe){in_block_0};
    candidates_add(candidates, candidate, sizeof(struct cosmos_probe));
}

static bool is_fresh_from_kernel(const uint8_t *block)
{
    struct cosmos_superblock superblock = cosmos_decode_superblock(block, COSMOS_KERNEL_DIALECT);
    return superblock.heads[0] == 2 && superblock.heads[1] == 3 && superblock.heads[2] == 4;
}

/* A replica may be the first, the second or any later one, or sit in block 0. Its pointers tell which. */
static void locate_by_replica(const struct disk *disk, uint64_t offset, struct candidates *candidates)
{
    uint8_t block[SECTOR];
    source_read(disk->source, offset, block, sizeof block);
    uint64_t reach = offset + SECTOR;
    uint64_t best_reach = reach;
    unsigned best = 4 * count_heads(disk, block, offset, &best_reach);
    if (is_fresh_from_kernel(block) && (offset < SECTOR || !disk_expects_volume(disk, offset - SECTOR)))
        best = MAX(best, 3U);
    uint64_t start = best || offset < SECTOR ? offset : offset - SECTOR;
    for (uint64_t distance = COSMOS_FIRST_REPLICA * SECTOR; distance <= offset; distance += STRIDE_SIZE) {
        uint64_t other = offset - distance;
        uint64_t other_reach = reach;
        unsigned score = 4 * count_heads(disk, block, other, &other_reach) +
                         2 * disk_expects_volume(disk, other) +
                         (mark_at(disk, MARK_COSMOS_SUPERBLOCK, other + SECTOR) != NULL);
        if (score >= best && score) {
            best = score;
            best_reach = other_reach;
            start = other;
        }
    }
    struct candidate candidate = {.found_by = offset - start <= SECTOR ? FOUND_BY_HEADER : FOUND_BY_BACKUP,
                                  .offset = start,
                                  .anchor = offset,
                                  .votes = best};
    propose(disk, candidates, candidate, best_reach, start == offset);
}

void cosmos_locate(const struct disk *disk, struct candidates *candidates)
{
    size_t looked_at = 0;
    EACH (mark, marks_of(&disk->marks, MARK_COSMOS_SUPERBLOCK)) {
        bool covered = false;
        EACH (known, candidates)
            covered |= mark->offset >= known->offset && mark->offset < known->offset + known->length &&
                       cosmos_is_replica_block((mark->offset - known->offset) / SECTOR);
        if (!covered && candidates->count < MOST_GUESSES && candidates_may_look(candidates, &looked_at))
            locate_by_replica(disk, mark->offset, candidates);
    }
}

struct voter {
    uint64_t offset;
    uint64_t next;
    uint64_t previous;
    int kind;
};

/* How many of a directory's objects are there, for a volume at `start`. */
static uint64_t count_objects(const struct disk *disk, uint64_t offset, uint64_t start)
{
    struct cosmos_directory directory = read_directory(disk, offset);
    uint64_t count = 0;
    for (size_t i = 0; i < COSMOS_ENTRIES && directory.entries[i] && directory.entries[i] < MOST_BLOCKS;
         i++) {
        uint64_t object = start + directory.entries[i] * SECTOR;
        count += source_trim_blank(disk->source, object, object + SECTOR) > object;
    }
    return count;
}

/* Chains of one block have no links. Then only the objects can show that a guess at the start is right. */
static void guess_start(const struct disk *disk, uint64_t offset, uint64_t reach,
                        struct candidates *candidates)
{
    uint64_t floor = disk_floor(disk, offset);
    uint64_t best = 0;
    uint64_t start = 0;
    for (uint64_t guess = floor, turn = 0; guess < offset && turn < MOST_GUESSES;
         guess = round_down(guess, MIB) + MIB, turn++) {
        uint64_t count = turn || disk_expects_volume(disk, guess) || guess % MIB == 0
                             ? count_objects(disk, offset, guess)
                             : 0;
        if (count > best) {
            best = count;
            start = guess;
        }
    }
    struct cosmos_directory directory = read_directory(disk, offset);
    if (best && (best == COSMOS_ENTRIES || !directory.entries[best] || disk_expects_volume(disk, start)))
        propose(disk, candidates, (struct candidate){.offset = start, .anchor = offset, .votes = 1}, reach,
                false);
}

/* If B follows A, then A's offset plus its next link equals B's offset plus its previous link. */
void cosmos_deduce(const struct disk *disk, struct candidates *candidates)
{
    SCRATCH(scratch);
    VEC(struct voter) voters = {0};
    struct map by_next = {0};
    EACH (mark, marks_of(&disk->marks, MARK_COSMOS_DIRECTORY)) {
        for (uint64_t at = mark->offset;
             at < mark->offset + mark->length && voters.count < MOST_VOTERS && disk_is_open(disk, at);
             at += SECTOR) {
            struct cosmos_directory directory = read_directory(disk, at);
            PUSH(&scratch, &voters, (struct voter){at, directory.next, directory.previous, directory.kind});
            if (directory.next && directory.next < MOST_BLOCKS)
                *map_at(&scratch, &by_next, at + directory.next * SECTOR + (uint64_t)directory.kind) =
                    voters.count;
        }
    }
    EACH (voter, &voters) {
        size_t index =
            voter->previous && voter->previous < MOST_BLOCKS
                ? map_get(&by_next, voter->offset + voter->previous * SECTOR + (uint64_t)voter->kind)
                : 0;
        const struct voter *before = index ? &voters.at[index - 1] : voter;
        if (before == voter || before->next * SECTOR > voter->offset || candidates->count == MOST_GUESSES)
            continue;
        uint64_t start = voter->offset - before->next * SECTOR;
        propose(disk, candidates, (struct candidate){.offset = start, .anchor = voter->offset, .votes = 2},
                MAX(voter->offset, before->offset) + SECTOR, false);
    }
    if (voters.count && !candidates->count)
        guess_start(disk, voters.at[0].offset, voters.at[0].offset + SECTOR, candidates);
}
