/* Reads the end index, and says of each slot how far its entry can be trusted. */
#include "carve/volumes/fatsl/fatsl.h"
#include "lib/case/content.h"

#define LARGEST_INDEX (FATSL_HEADER_SIZE + (uint64_t)FATSL_SLOTS * FATSL_RECORD_SIZE)

static bool is_reachable(const struct store *store, const struct fatsl_record *end)
{
    const struct slot *holder = store_slot(store, end->holder);
    return holder && fatsl_is_system(&holder->name, FATSL_ENDS) &&
           fits(end->offset, end->size, holder->file->size);
}

/* Whether these bytes of a file are known to be what was written. */
static bool is_trustworthy(const struct store *store, const struct file *file, uint64_t position,
                           uint64_t size)
{
    EACH (flaw, &file->flaws)
        if (flaw->position < position + size && position < flaw->position + flaw->length)
            return false;
    uint64_t offset = runs_offset(&file->runs, position);
    return fits(offset, size, store->disk->source->size) &&
           !source_is_unread(store->disk->source, offset, size);
}

static void lose_end(struct store *store, struct slot *slot, const char *reason)
{
    slot->end_state = END_UNREACHABLE;
    fatsl_report_packing(store, FINDING_END_UNREACHABLE, slot->file, reason);
}

static struct fatsl_record entry_of(const uint8_t *index, uint64_t number)
{
    return fatsl_decode_record(index + FATSL_HEADER_SIZE + number * FATSL_RECORD_SIZE);
}

static void read_entry(struct store *store, const uint8_t *index, uint64_t number)
{
    struct slot *slot = store_slot(store, number);
    struct fatsl_record end = entry_of(index, number);
    if (slot && slot != store->index &&
        !is_trustworthy(store, store->index->file, FATSL_HEADER_SIZE + number * FATSL_RECORD_SIZE,
                        FATSL_RECORD_SIZE)) {
        lose_end(store, slot, "Its entry in the index could not be read.");
    } else if (end.size && (!slot || slot == store->index)) {
        end.size = is_reachable(store, &end) ? end.size : 0;
        PUSH(store->pool, &store->vacancies, (struct vacancy){number, end});
    } else if (end.size && !is_reachable(store, &end)) {
        lose_end(store, slot,
                 pool_format(store->pool,
                             "The index puts its end at offset %" PRIu32 " of slot %" PRIu32
                             ", where no data file has it.",
                             end.offset, end.holder));
    } else if (end.size) {
        slot->end = end;
        slot->end_state = END_SOUND;
    }
}

/* What a file says of an entry that the header does not count. */
enum answer {
    NO_ENTRY,
    HAS_IT,     /* the file closes with those very bytes */
    NEEDS_NONE, /* no block size divides its length */
    MAY_NEED_IT,
};

static enum answer ask_file(const struct store *store, const uint8_t *index, uint64_t number)
{
    const struct slot *slot = store_slot(store, number);
    struct fatsl_record end = entry_of(index, number);
    if (!slot || !end.size || !is_reachable(store, &end))
        return NO_ENTRY;
    const struct file *file = slot->file;
    if (file->size >= end.size && fatsl_same_bytes(store, file, file->size - end.size,
                                                   store->slots[end.holder].file, end.offset, end.size))
        return HAS_IT;
    return file->size % SECTOR ? NEEDS_NONE : MAY_NEED_IT;
}

/* Entries past the header's count are either left over from when ends were packed, or the count is wrong. */
static bool count_is_wrong(struct store *store, const uint8_t *index, uint64_t stated, uint64_t room)
{
    size_t answers[MAY_NEED_IT + 1] = {0};
    for (uint64_t number = stated; number < room; number++)
        answers[ask_file(store, index, number)]++;
    bool wrong = answers[MAY_NEED_IT] > answers[HAS_IT] + answers[NEEDS_NONE];
    for (uint64_t number = stated; number < room; number++) {
        enum answer answer = ask_file(store, index, number);
        if (answer != NO_ENTRY && (wrong || answer != HAS_IT))
            store->slots[number].doubt =
                wrong ? "the index lists its end, though the header does not count that entry"
                      : "the index still lists an end for it, which the header does not count and which is "
                        "left out";
    }
    return wrong;
}

/* With no entry to go by, only a length that no block size divides shows that a file kept its end. */
static void lose_entries_from(struct store *store, uint64_t first)
{
    for (uint64_t number = first; number < FATSL_SLOTS; number++) {
        struct slot *slot = store_slot(store, number);
        if (fatsl_may_have_end(store, slot))
            slot->end_state = slot->file->size % SECTOR ? END_DOUBTED : END_UNREACHABLE;
    }
}

/* The header's count, unless the file is too short for it, or entries beyond it are plainly in use. */
static uint64_t count_entries(struct store *store, const uint8_t *index, uint64_t room)
{
    uint64_t stated = load_le32(index + FATSL_HEADER_COUNT);
    bool tagged = store->index->file->size >= FATSL_HEADER_SIZE &&
                  memcmp(index, FATSL_INDEX_TAG, sizeof FATSL_INDEX_TAG) == 0;
    if (tagged && stated <= room && !count_is_wrong(store, index, stated, room))
        return stated;
    fatsl_report_packing(store, FINDING_END_INDEX_DAMAGED, store->index->file,
                         !store->index->file->size ? "It is empty."
                         : !tagged                 ? "The header is destroyed."
                         : stated > room           ? "It is shorter than its header says."
                                                   : "The header's count of entries is wrong.");
    for (uint64_t number = room; tagged && number < MIN(stated, (uint64_t)FATSL_SLOTS); number++)
        if (store_slot(store, number) && &store->slots[number] != store->index)
            lose_end(store, &store->slots[number], "The index ends before its entry.");
    if (!tagged)
        lose_entries_from(store, room);
    return room;
}

static int by_place(const void *left, const void *right)
{
    const struct slot *a = *(struct slot *const *)left;
    const struct slot *b = *(struct slot *const *)right;
    if (a->end.holder != b->end.holder)
        return ORDER(a->end.holder, b->end.holder);
    return a->end.offset != b->end.offset ? ORDER(a->end.offset, b->end.offset)
                                          : ORDER(a->name.slot, b->name.slot);
}

static void find_shared_ends(struct store *store)
{
    VEC(struct slot *) packed = {0};
    for (uint64_t number = 0; number < FATSL_SLOTS; number++)
        if (store->slots[number].end_state == END_SOUND)
            PUSH(store->pool, &packed, &store->slots[number]);
    SORT(&packed, by_place);
    struct slot *furthest = NULL;
    EACH_OF (slot, &packed) {
        uint64_t reach = furthest && furthest->end.holder == slot->end.holder
                             ? (uint64_t)furthest->end.offset + furthest->end.size
                             : 0;
        if (furthest && slot->end.offset < reach) {
            slot->end_state = furthest->end_state = END_SHARED;
            fatsl_report_packing(
                store, FINDING_END_UNREACHABLE, slot->file,
                pool_format(store->pool, "Its end overlaps that of '%s'.", furthest->file->name));
        }
        if ((uint64_t)slot->end.offset + slot->end.size > reach)
            furthest = slot;
    }
}

/* Where the driver packs what is left after whole blocks, a file that stops inside one has been cut. */
static void doubt_ragged_files(struct store *store)
{
    size_t packed = 0;
    size_t ragged = 0;
    for (const struct slot *slot = store->slots; slot < store->slots + FATSL_SLOTS; slot++) {
        packed += slot->end.size != 0;
        ragged += slot->end.size && slot->file->size % SECTOR;
    }
    for (struct slot *slot = store->slots; slot < store->slots + FATSL_SLOTS && 2 * ragged < packed; slot++)
        if (slot->end.size && slot->file->size % SECTOR)
            slot->doubt =
                "unlike most files with a packed end it stops inside a block, so it may be cut short";
}

/* Data files with no index to say whose ends they hold leave every object in doubt, for good. */
static void do_without_index(struct store *store)
{
    const struct slot *data = store_system(store, 0, FATSL_ENDS);
    bool expected = store->stated_index != NOWHERE || (!store->info_file && data);
    if (expected)
        volume_report(store->volume, FINDING_END_INDEX_DAMAGED, NOWHERE, NULL,
                      "The volume packs ends, but its index is gone.");
    if (expected || (data && data->file->size))
        lose_entries_from(store, 0);
}

static bool lists_any_end(const struct store *store, const uint8_t *index, uint64_t room)
{
    for (uint64_t number = 0; number < room; number++)
        if (ask_file(store, index, number) != NO_ENTRY)
            return true;
    return false;
}

void fatsl_read_ends(struct store *store)
{
    if (!store->index) {
        do_without_index(store);
        return;
    }
    const struct file *file = store->index->file;
    uint64_t size = MIN(MAX(file->size, (uint64_t)FATSL_HEADER_SIZE), LARGEST_INDEX);
    const uint8_t *index = runs_load(store->pool, store->disk->source, &file->runs, size);
    uint64_t room = (size - FATSL_HEADER_SIZE) / FATSL_RECORD_SIZE;
    uint64_t count = count_entries(store, index, room);
    for (uint64_t number = 0; number < count; number++)
        read_entry(store, index, number);
    fatsl_fill_vacancies(store, index);
    find_shared_ends(store);
    doubt_ragged_files(store);
    if (!count && !store->facts.mend_packing && !lists_any_end(store, index, room))
        fatsl_check_disabled_packing(store, index);
    if (count || store->facts.mend_packing)
        fatsl_check_packing(store, index, count);
}
