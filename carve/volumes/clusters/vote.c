#include "carve/volumes/clusters/vote.h"

#define LARGEST_HEADED_CLUSTER (512 * KIB)
#define LARGEST_CLUSTER (32 * MIB)
/* The root of FAT12 and FAT16 lies before the heap, by at most this much. */
#define LARGEST_ROOT (2 * MIB)
#define SAMPLE_SIZE (4 * KIB)

enum {
    MOST_HEADS = 8192,
    MOST_BALLOTS = 8,
    MOST_VOTERS = 32,
    MOST_VOTERS_A_FOLDER = 12,
    MOST_FOLDERS = 256,
    TARGETS_A_VOTER = 4096,
};

struct tally {
    struct pool *pool;
    struct map index; /* by heap_identity(), plus one */
    struct ballots ballots;
};

static void cast(struct tally *tally, uint64_t target, uint64_t cluster, uint64_t cluster_size,
                 uint64_t voter)
{
    uint64_t distance = (cluster - FIRST_CLUSTER) * cluster_size;
    if (cluster < FIRST_CLUSTER || cluster > UINT32_MAX || distance >= target ||
        target - distance > voter + LARGEST_ROOT)
        return;
    struct heap heap = {.offset = target - distance, .cluster_size = (uint32_t)cluster_size};
    size_t *place = map_at(tally->pool, &tally->index, heap_identity(&heap));
    if (!*place) {
        PUSH(tally->pool, &tally->ballots, (struct ballot){heap, 0, voter, voter});
        *place = tally->ballots.count;
    }
    struct ballot *ballot = &tally->ballots.at[*place - 1];
    ballot->votes++;
    ballot->reach = MAX(ballot->reach, target);
}

static int by_votes(const void *left, const void *right)
{
    const struct ballot *a = left;
    const struct ballot *b = right;
    return a->votes != b->votes ? ORDER(b->votes, a->votes)
                                : ORDER(heap_identity(&a->heap), heap_identity(&b->heap));
}

/* A head states its own cluster, so any two that differ settle both unknowns. */
static void count_heads(struct pool *pool, const struct mark_list *heads, const struct ranges *where,
                        struct ballots *winners)
{
    SCRATCH(scratch);
    struct tally tally = {&scratch};
    size_t count = 0;
    EACH (head, heads)
        if (ranges_contain(where, head->offset) && count++ < MOST_HEADS)
            for (uint64_t size = SECTOR; size <= LARGEST_HEADED_CLUSTER; size *= 2)
                cast(&tally, head->offset, head->value, size, head->offset);
    SORT(&tally.ballots, by_votes);
    /* Among many heads some pairs agree by chance. Each head backs only the best heap that it fits. */
    struct ranges spent = {0};
    EACH (ballot, &tally.ballots) {
        if (ballot->votes < 2 || winners->count == MOST_BALLOTS)
            break;
        if (ranges_contain(&spent, ballot->anchor) || ranges_contain(&spent, ballot->reach))
            continue;
        PUSH(pool, winners, *ballot);
        EACH (head, heads)
            if (head->value >= FIRST_CLUSTER && head->offset == heap_offset(&ballot->heap, head->value))
                ranges_add(&scratch, &spent, head->offset, head->offset + 1);
    }
}

struct glance glance_at_offset(struct pool *pool, const struct disk *disk, const struct dialect *dialect,
                               const struct heap *heap, uint64_t offset, uint64_t length)
{
    const struct heap any = {.cluster_size = LARGEST_CLUSTER, .count = 0x0FFFFFF0, .bits = 32};
    uint8_t sample[SAMPLE_SIZE];
    size_t size = MIN(length, sizeof sample);
    struct glance glance = {0};
    source_read(disk->source, offset, sample, size);
    dialect->glance(pool, heap ? heap : &any, sample, size, &glance);
    return glance;
}

/* Files that were written one after the other start as far apart as their sizes and the cluster size say. */
static size_t count_spacings(const struct glance *folder, uint64_t cluster_size)
{
    size_t fitting = 0;
    const struct pointer *before = NULL;
    EACH (pointer, &folder->pointers) {
        if (!pointer->first)
            continue;
        fitting += before && before->size > cluster_size &&
                   before->first + divide_up(before->size, cluster_size) == pointer->first;
        before = pointer;
    }
    return fitting;
}

uint64_t vote_on_cluster_size(const struct glance *folder)
{
    uint64_t best = 0;
    size_t most = 1;
    for (uint64_t size = SECTOR; size <= LARGEST_HEADED_CLUSTER; size *= 2) {
        size_t fitting = count_spacings(folder, size);
        best = fitting > most ? size : best;
        most = MAX(most, fitting);
    }
    return best;
}

int vote_support(const struct disk *disk, const struct dialect *dialect, const struct heap *heap)
{
    SCRATCH(scratch);
    const struct mark_list *marks = marks_of(&disk->marks, dialect->entries_mark);
    size_t first = marks_find(marks, heap->offset);
    int support = 0;
    for (size_t i = first; i < MIN(marks->count, first + MOST_BALLOTS); i++) {
        const struct mark *mark = &marks->at[i];
        if (mark->offset < heap->offset || !disk_is_open(disk, mark->offset))
            continue;
        struct glance folder = glance_at_offset(&scratch, disk, dialect, NULL, mark->offset, mark->length);
        support += (mark->offset - heap->offset) % heap->cluster_size
                       ? -1
                       : 1 + (int)MIN(count_spacings(&folder, heap->cluster_size), (size_t)3);
    }
    return support;
}

/* A single head fixes the heap once the cluster size is known. */
static void count_lone_heads(struct pool *pool, const struct disk *disk, const struct dialect *dialect,
                             const struct ranges *where, struct ballots *winners)
{
    SCRATCH(scratch);
    struct tally tally = {&scratch};
    const struct mark_list *entries = marks_of(&disk->marks, dialect->entries_mark);
    size_t count = 0;
    EACH (head, marks_of(&disk->marks, dialect->head_mark)) {
        size_t index = marks_find(entries, head->offset);
        if (!ranges_contain(where, head->offset) || index == entries->count || count++ >= MOST_BALLOTS)
            continue;
        struct glance folder =
            glance_at_offset(&scratch, disk, dialect, NULL, head->offset,
                             entries->at[index].offset + entries->at[index].length - head->offset);
        uint64_t size = vote_on_cluster_size(&folder);
        if (size)
            cast(&tally, head->offset, head->value, size, head->offset);
    }
    EACH (ballot, &tally.ballots)
        PUSH(pool, winners, *ballot);
}

/* A cluster of a folder is handed out right before or after its first file. Two that agree are no accident.
 */
static void count_first_files(struct pool *pool, const struct disk *disk, const struct dialect *dialect,
                              const struct ranges *where, struct ballots *winners)
{
    SCRATCH(scratch);
    struct tally tally = {&scratch};
    size_t count = 0;
    EACH (mark, marks_of(&disk->marks, dialect->entries_mark)) {
        if (!ranges_contain(where, mark->offset) || count++ >= MOST_FOLDERS)
            continue;
        struct glance folder = glance_at_offset(&scratch, disk, dialect, NULL, mark->offset, mark->length);
        const struct pointer *first = NULL;
        EACH (pointer, &folder.pointers)
            first = first || !pointer->first ? first : pointer;
        for (uint64_t size = SECTOR; first && size <= LARGEST_CLUSTER; size *= 2) {
            cast(&tally, mark->offset, first->first - UINT64_C(1), size, mark->offset);
            cast(&tally, mark->offset, first->first + MAX(divide_up(first->size, size), 1), size,
                 mark->offset);
        }
    }
    SORT(&tally.ballots, by_votes);
    if (tally.ballots.count >= 2 && tally.ballots.at[0].votes >= 2 &&
        tally.ballots.at[0].votes > tally.ballots.at[1].votes)
        PUSH(pool, winners, tally.ballots.at[0]);
}

struct voter {
    struct pointer pointer;
    uint64_t listed_at;
};

struct voters {
    struct voter *at;
    size_t count;
    size_t capacity;
};

static struct voters find_voters(struct pool *pool, const struct disk *disk, const struct dialect *dialect,
                                 const struct ranges *where)
{
    struct voters voters = {0};
    size_t folders = 0;
    EACH (mark, marks_of(&disk->marks, dialect->entries_mark)) {
        if (!ranges_contain(where, mark->offset))
            continue;
        if (voters.count == MOST_VOTERS || folders++ == MOST_FOLDERS)
            break;
        struct glance glance = glance_at_offset(pool, disk, dialect, NULL, mark->offset, mark->length);
        size_t most = MIN(voters.count + MOST_VOTERS_A_FOLDER, (size_t)MOST_VOTERS);
        EACH (pointer, &glance.pointers)
            if (voters.count < most && pointer->first && (pointer->folder || pointer->owes_signature))
                PUSH(pool, &voters, (struct voter){*pointer, mark->offset});
    }
    return voters;
}

static void cast_for_targets(struct tally *tally, const struct voter *voter, const struct mark_list *targets,
                             uint64_t cluster_size)
{
    size_t near = marks_find(targets, voter->listed_at);
    size_t first = near - MIN(near, (size_t)TARGETS_A_VOTER / 8);
    for (size_t i = first; i < MIN(targets->count, first + TARGETS_A_VOTER); i++)
        if (targets->at[i].offset != voter->listed_at)
            cast(tally, targets->at[i].offset, voter->pointer.first, cluster_size, voter->listed_at);
}

static int by_offset(const void *left, const void *right)
{
    return ORDER(((const struct mark *)left)->offset, ((const struct mark *)right)->offset);
}

/* Under the right geometry, entries for folders land on entries, and entries for photos on signatures. */
static void count_pointers(struct pool *pool, const struct disk *disk, const struct dialect *dialect,
                           const struct ranges *where, struct ballots *winners)
{
    SCRATCH(scratch);
    struct voters voters = find_voters(&scratch, disk, dialect, where);
    struct mark_list signatures = {0};
    for (size_t i = 0; voters.count >= 2 && i < carver_count; i++)
        EACH (mark, marks_of(&disk->marks, carvers[i]->family))
            PUSH(&scratch, &signatures, (struct mark){mark->offset, 0, SECTOR});
    SORT(&signatures, by_offset);

    struct ballot best = {0};
    uint64_t runner_up = 0;
    for (uint64_t size = SECTOR; voters.count >= 2 && size <= LARGEST_CLUSTER; size *= 2) {
        SCRATCH(round);
        struct tally tally = {&round};
        EACH (voter, &voters)
            cast_for_targets(
                &tally, voter,
                voter->pointer.folder ? marks_of(&disk->marks, dialect->entries_mark) : &signatures, size);
        EACH (ballot, &tally.ballots) {
            runner_up = MAX(runner_up, MIN(ballot->votes, best.votes));
            if (ballot->votes > best.votes)
                best = *ballot;
        }
    }
    if (best.votes >= 2 && best.votes > runner_up && 3 * best.votes >= voters.count)
        PUSH(pool, winners, best);
}

struct ballots vote_on_heaps(struct pool *pool, const struct disk *disk, const struct dialect *dialect,
                             const struct ranges *where)
{
    struct ballots winners = {0};
    if (dialect->head_mark)
        count_heads(pool, marks_of(&disk->marks, dialect->head_mark), where, &winners);
    if (!winners.count)
        count_pointers(pool, disk, dialect, where, &winners);
    if (!winners.count && dialect->head_mark)
        count_lone_heads(pool, disk, dialect, where, &winners);
    if (!winners.count)
        count_first_files(pool, disk, dialect, where, &winners);
    return winners;
}

struct ranges vote_open_space(struct pool *pool, const struct disk *disk)
{
    struct ranges closed = {0};
    EACH (range, &disk->explained)
        ranges_push(pool, &closed, range->start, range->end);
    EACH (range, &disk->foreign)
        ranges_add(pool, &closed, range->start, range->end);
    return ranges_invert(pool, &closed, 0, disk->source->size);
}

struct ranges vote_table_starts(struct pool *pool, const struct disk *disk, struct range between)
{
    static const char *const kinds[] = {MARK_TABLE_HEAD, MARK_TABLE_16, MARK_TABLE_32};
    struct ranges starts = {0};
    for (size_t kind = 0; kind < COUNT_OF(kinds); kind++) {
        const struct mark_list *marks = marks_of(&disk->marks, kinds[kind]);
        for (size_t i = marks_find(marks, between.start);
             i < marks->count && marks->at[i].offset < between.end; i++)
            if (marks->at[i].value >= between.start && disk_is_open(disk, marks->at[i].offset))
                ranges_push(pool, &starts, marks->at[i].value, marks->at[i].value + 1);
    }
    ranges_normalise(&starts);
    return starts;
}

uint64_t vote_highest_cluster(const struct disk *disk, uint64_t start, unsigned bits)
{
    const struct mark_list *marks = marks_of(&disk->marks, bits == 32 ? MARK_TABLE_32 : MARK_TABLE_16);
    uint64_t highest = 0;
    uint64_t reach = start + (bits == 32 ? 16 * GIB : 128 * KIB);
    for (size_t i = marks_find(marks, start); bits != 12 && i < marks->count && marks->at[i].offset < reach;
         i++)
        if (marks->at[i].value == start)
            highest = (marks->at[i].offset + marks->at[i].length - SECTOR - start) * 8 / bits;
    return highest;
}
