/* Holds the bitmap and the lists of free spans against the directory and the index. */
#include "carve/volumes/fatsl/fatsl.h"
#include "lib/case/content.h"

#define LARGEST_LIST (16 * MIB)
#define MINUS_ONE UINT32_MAX

enum {
    /* With more, and no bit clear, the bitmap is more likely to be filled with ones. */
    FEW_MISSING = 8,
};

/* Places in all data files as one line of numbers: the holder in the high half, the offset in the low. */
static uint64_t place_of(const struct fatsl_record *record)
{
    return (uint64_t)record->holder << 33 | record->offset;
}

void fatsl_report_packing(struct store *store, enum finding_code code, struct file *file, const char *detail)
{
    volume_report(store->volume, code, NOWHERE, file, "%s", detail);
    store->facts.mend_packing = true;
}

static struct buffer load_whole(const struct store *store, const struct slot *slot)
{
    struct runs runs = fatsl_whole_runs(store, slot, store->pool);
    size_t size = MIN(runs_end(&runs), LARGEST_LIST);
    return (struct buffer){runs_load(store->pool, store->disk->source, &runs, size), size, 0};
}

static struct slot *find_list(struct store *store, const uint8_t *field, enum fatsl_class class,
                              uint64_t *found_in)
{
    struct slot *slot = store_system(store, load_le32(field), class);
    if (slot)
        *found_in = slot->name.slot;
    if (slot && slot->name.slot != load_le32(field) && !store->volume->findings_of[FINDING_END_INDEX_DAMAGED])
        fatsl_report_packing(store, FINDING_END_INDEX_DAMAGED, store->index->file,
                             "The header names the wrong slot for the bitmap or the span list.");
    return slot;
}

static bool is_set(const struct buffer *bits, uint64_t number)
{
    return number / 8 < bits->count && bits->at[number / 8] & fatsl_bitmap_bit(number);
}

/* A bitmap that is right about all else is believed about the slots that are empty. */
static void check_bitmap(struct store *store, const struct slot *bitmap, uint64_t entries,
                         uint64_t spans_slot)
{
    if (!bitmap) {
        fatsl_report_packing(store, FINDING_SLOT_BITMAP_WRONG, NULL, "No slot holds the bitmap.");
        return;
    }
    struct buffer bits = load_whole(store, bitmap);
    VEC(uint64_t) missing = {0};
    size_t wrong = 0;
    size_t left_free = 0;
    for (uint64_t number = FATSL_FIRST_SLOT; number < MAX(8 * (uint64_t)bits.count, (uint64_t)FATSL_SLOTS);
         number++) {
        const struct slot *slot = store_slot(store, number);
        bool set = is_set(&bits, number);
        if (!slot && set && number < entries)
            PUSH(store->pool, &missing, number);
        else if (!slot || !fatsl_is_system(&slot->name, FATSL_UNUSED))
            wrong += set != (slot != NULL);
        left_free += !set && number < entries;
    }
    bool believed = !wrong && (left_free || missing.count <= FEW_MISSING);
    if (wrong || missing.count)
        fatsl_report_packing(store, FINDING_SLOT_BITMAP_WRONG, bitmap->file,
                             pool_format(store->pool, "It is wrong about %zu slot%s.", wrong + missing.count,
                                         plural(wrong + missing.count)));
    EACH_OF (number, &missing)
        if (believed && number != spans_slot)
            fatsl_lose_slot(store, number, "the bitmap");
}

struct span_walk {
    const struct store *store;
    struct buffer bytes;
    uint32_t count;
    uint32_t end_mark;
    uint8_t *seen;
    struct ranges *taken;
    uint64_t total; /* of the sizes pushed to `taken` */
};

/* What is wrong with one list, or NULL. */
static const char *walk_list(struct span_walk *walk, unsigned list)
{
    uint32_t previous = 0;
    for (uint32_t link = load_le32(walk->bytes.at + FATSL_SPANS_HEADS + 4 * list); link != walk->end_mark;) {
        if (link >= walk->count || walk->seen[link]++)
            return "A link leads out of the file, or to a record for the second time.";
        struct fatsl_record span =
            fatsl_decode_record(walk->bytes.at + FATSL_HEADER_SIZE + (size_t)link * FATSL_RECORD_SIZE);
        const struct slot *holder = store_slot(walk->store, span.holder);
        link = span.next;
        if (list == 0)
            continue;
        if (!holder || !fatsl_is_system(&holder->name, FATSL_ENDS) ||
            !fits(span.offset, span.size, holder->file->size))
            return "A span lies outside the data files.";
        /* The list of the smallest spans need not ascend. */
        if (fatsl_span_list(span.size) != list || (list > 1 && span.size < previous))
            return "A span is on the wrong list, or out of order.";
        previous = span.size;
        ranges_push(walk->store->pool, walk->taken, place_of(&span), place_of(&span) + span.size);
        walk->total += span.size;
    }
    return NULL;
}

/* Adds the spans to `taken`, and returns what is wrong with them, or NULL. */
static const char *check_spans(struct store *store, const struct slot *spans, struct ranges *taken)
{
    if (!spans)
        return "No slot holds the span list.";
    struct span_walk walk = {
        .store = store, .bytes = load_whole(store, spans), .taken = taken, .total = ranges_total(taken)};
    if (walk.bytes.count < FATSL_HEADER_SIZE ||
        memcmp(walk.bytes.at, FATSL_SPANS_TAG, sizeof FATSL_SPANS_TAG) != 0)
        return "Its header is destroyed.";
    for (size_t list = 0; list < FATSL_SPAN_LISTS; list++)
        if (load_le32(walk.bytes.at + FATSL_SPANS_HEADS + 4 * list) == MINUS_ONE)
            walk.end_mark = MINUS_ONE;
    store->facts.span_end_mark = walk.end_mark;
    walk.count = load_le32(walk.bytes.at + FATSL_HEADER_COUNT);
    if (walk.count > (walk.bytes.count - FATSL_HEADER_SIZE) / FATSL_RECORD_SIZE)
        return "It counts more records than it holds.";
    walk.seen = pool_alloc(store->pool, walk.count, 1);
    for (unsigned list = 0; list < FATSL_SPAN_LISTS; list++) {
        const char *problem = walk_list(&walk, list);
        if (problem)
            return problem;
    }
    ranges_normalise(taken);
    return ranges_total(taken) == walk.total ? NULL : "A span overlaps an end or another span.";
}

/* Bytes of the data files that are neither an end nor free. Blank ones at a file's end are only spare room.
 */
static uint64_t count_leaked(const struct store *store, const struct ranges *taken)
{
    uint64_t leaked = 0;
    for (uint32_t number = 0; number < FATSL_SLOTS; number++) {
        const struct slot *slot = store_slot(store, number);
        if (!slot || !fatsl_is_system(&slot->name, FATSL_ENDS))
            continue;
        uint64_t base = place_of(&(struct fatsl_record){.holder = number});
        struct ranges gaps = ranges_invert(store->pool, taken, base, base + slot->file->size);
        if (gaps.count && LAST(&gaps)->end == base + slot->file->size) {
            uint8_t sample[SECTOR];
            size_t size = MIN(sizeof sample, LAST(&gaps)->end - LAST(&gaps)->start);
            runs_read(store->disk->source, &slot->file->runs, LAST(&gaps)->start - base, sample, size);
            gaps.count -= is_zero(sample, size);
        }
        leaked += ranges_total(&gaps);
    }
    return leaked;
}

/* A wiped entry reads as "no end". Any object that could have had one is then in doubt, or short of it. */
static void doubt_endless_objects(struct store *store, bool certain)
{
    for (uint64_t number = 0; number < FATSL_SLOTS; number++) {
        struct slot *slot = store_slot(store, number);
        if (fatsl_may_have_end(store, slot) && slot->end_state == END_NONE && slot->file->size % SECTOR == 0)
            slot->end_state = certain ? END_UNREACHABLE : END_DOUBTED;
    }
}

/* Whether files show that their ends were packed: each stops at the end of a block, and none has an end. */
static bool all_lack_their_ends(const struct store *store)
{
    size_t objects = 0;
    for (const struct slot *slot = store->slots; slot < store->slots + FATSL_SLOTS; slot++) {
        if (!slot->file || !slot->name.layer)
            continue;
        if (slot->end.size || slot->file->size % SECTOR)
            return false;
        objects++;
    }
    return objects;
}

void fatsl_check_disabled_packing(struct store *store, const uint8_t *index_header)
{
    struct ranges taken = {0};
    const struct slot *spans = store_system(store, load_le32(index_header + FATSL_INDEX_SPANS), FATSL_SPANS);
    (void)check_spans(store, spans, &taken);
    ranges_normalise(&taken);
    if (!count_leaked(store, &taken))
        return;
    if (all_lack_their_ends(store))
        fatsl_report_packing(store, FINDING_END_INDEX_DAMAGED, store->index->file,
                             "It lists no ends, though the data files hold some, and no object has its own.");
    else
        doubt_endless_objects(store, false);
}

void fatsl_check_packing(struct store *store, const uint8_t *index_header, uint64_t entries)
{
    check_bitmap(store,
                 find_list(store, index_header + FATSL_INDEX_BITMAP, FATSL_BITMAP, &store->facts.bitmap_slot),
                 entries, load_le32(index_header + FATSL_INDEX_SPANS));
    const struct slot *spans =
        find_list(store, index_header + FATSL_INDEX_SPANS, FATSL_SPANS, &store->facts.spans_slot);
    struct ranges taken = {0};
    for (uint64_t number = 0; number < FATSL_SLOTS; number++)
        ranges_push(store->pool, &taken, place_of(&store->slots[number].end),
                    place_of(&store->slots[number].end) + store->slots[number].end.size);
    ranges_normalise(&taken);
    const char *problem = check_spans(store, spans, &taken);
    ranges_normalise(&taken);
    uint64_t leaked = count_leaked(store, &taken);
    if (leaked)
        doubt_endless_objects(store, all_lack_their_ends(store));
    if (leaked && !problem)
        problem = pool_format(store->pool,
                              "%" PRIu64 " byte%s of the data files are neither an end nor listed as free.",
                              leaked, plural(leaked));
    if (problem)
        fatsl_report_packing(store, FINDING_SPAN_LIST_WRONG, spans ? spans->file : NULL, problem);
}
