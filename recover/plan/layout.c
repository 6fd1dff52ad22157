#include "recover/plan/layout.h"

#include "lib/base/bytes.h"
#include "lib/base/ownership.h"
#include "lib/case/inventory.h"

enum {
    TAKEN = 1,
    LONGEST_RECORD = 256, /* in slots */
};

void layout_add(struct pool *pool, struct layout *layout, const struct buffer *bytes, uint64_t slot,
                bool pinned)
{
    PUSH(pool, &layout->records, (struct record){bytes, slot, pinned});
}

static uint64_t slots_of(const struct layout *layout, const struct record *record)
{
    return record->bytes->count / layout->rules->size;
}

static void put(struct layout *layout, struct ownership *taken, struct record *record, uint64_t slot)
{
    record->slot = slot;
    ownership_set(taken, slot, slot + slots_of(layout, record), TAKEN);
    layout->used = MAX(layout->used, slot + slots_of(layout, record));
}

/* The first room for `count` slots from `*cursor` on, which moves past what is too small. */
static uint64_t find_room(const struct ownership *taken, uint64_t *cursor, uint64_t count)
{
    struct range gap = {0, *cursor};
    while (ownership_next_free(taken, gap.end, count, &gap) && gap.end - gap.start < count)
        ;
    *cursor = gap.start;
    return gap.start;
}

void layout_arrange(struct layout *layout)
{
    SCRATCH(scratch);
    size_t size = layout->rules->size;
    uint64_t capacity = layout->old.count / size;
    uint64_t most = capacity;
    EACH (record, &layout->records)
        most = MAX(most, record->pinned ? record->slot : 0) + 2 * slots_of(layout, record);
    struct ownership taken = ownership_new(&scratch, most + 1);
    VEC(struct record *) homeless = {0};
    for (int pinned = 1; pinned >= 0; pinned--) {
        EACH (record, &layout->records) {
            uint64_t count = slots_of(layout, record);
            if (record->pinned != pinned)
                continue;
            if (fits(record->slot, count, pinned ? most : capacity) &&
                ownership_is_free(&taken, record->slot, record->slot + count))
                put(layout, &taken, record, record->slot);
            else
                PUSH(&scratch, &homeless, record);
        }
    }
    /* Slots that were never used come first, since a deleted entry may still lead to a file. */
    uint64_t fresh = capacity;
    while (fresh && is_zero(layout->old.at + (fresh - 1) * size, size))
        fresh--;
    uint64_t cursors[LONGEST_RECORD + 1] = {0};
    EACH_OF (record, &homeless) {
        uint64_t count = slots_of(layout, record);
        uint64_t slot = find_room(&taken, &fresh, count);
        if (slot + count > capacity)
            slot = find_room(&taken, &cursors[MIN(count, (uint64_t)LONGEST_RECORD)], count);
        put(layout, &taken, record, slot);
    }
}

uint8_t *layout_render(struct pool *pool, const struct layout *layout, size_t size)
{
    const struct entry_rules *rules = layout->rules;
    uint8_t *bytes = pool_alloc(pool, size, 1);
    if (layout->old.count)
        memcpy(bytes, layout->old.at, MIN(size, layout->old.count));
    for (uint64_t slot = 0; slot < size / rules->size; slot++) {
        uint8_t *raw = bytes + slot * rules->size;
        bool ends = rules->has_end_mark && !raw[0];
        if (ends && slot >= layout->used && !rules->reads_past_end)
            break;
        if (ends ? slot < layout->used : rules->is_in_use(raw))
            rules->clear(raw);
    }
    EACH (record, &layout->records)
        if (fits(record->slot * rules->size, record->bytes->count, size))
            memcpy(bytes + record->slot * rules->size, record->bytes->at, record->bytes->count);
    return bytes;
}
