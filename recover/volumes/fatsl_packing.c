/* Makes FAT-SL's index, bitmap and span lists anew, from the ends that the scan found reachable. */
#include "lib/case/content.h"
#include "recover/volumes/fatsl.h"

#define MINUS_ONE UINT32_MAX

struct spans {
    struct fatsl_record *at;
    size_t count;
    size_t capacity;
};

static enum salvor_status no_slot(const struct reslotting *reslotting)
{
    return fail(SALVOR_ERROR_NO_ROOM,
                "volume %u has no room for the repair: every slot is taken, and the storage layer needs one "
                "more; nothing was changed",
                reslotting->repair->volume->number);
}

/* The bitmap and the span list are written whole, so any ends of theirs become free. */
static struct place *find_or_create(struct reslotting *reslotting, uint64_t old_slot, enum fatsl_class class)
{
    struct place *place = reslot_find(reslotting, old_slot);
    if (!place || !fatsl_is_system(&place->name, class))
        place = reslot_create(reslotting, class);
    if (place)
        place->end.size = 0;
    return place;
}

static int by_end(const void *left, const void *right)
{
    const struct place *a = *(struct place *const *)left;
    const struct place *b = *(struct place *const *)right;
    if (a->end.holder != b->end.holder)
        return ORDER(a->end.holder, b->end.holder);
    return a->end.offset != b->end.offset ? ORDER(a->end.offset, b->end.offset)
                                          : ORDER(a->name.slot, b->name.slot);
}

/* Renumbers the holders, and moves an end that overlaps another to a new data file. Fills `used` by holder.
 */
static enum salvor_status settle_ends(struct reslotting *reslotting, struct ranges *used)
{
    const struct repair *repair = reslotting->repair;
    VEC(struct place *) packed = {0};
    for (struct place *place = reslotting->places; place < reslotting->places + FATSL_SLOTS; place++) {
        if (place->item && fatsl_is_system(&place->name, FATSL_ENDS))
            place->item->referenced = true;
        const struct place *holder = place->end.size ? reslot_find(reslotting, place->end.holder) : NULL;
        if (!holder || !fatsl_is_system(&holder->name, FATSL_ENDS) ||
            !fits(place->end.offset, place->end.size, holder->item->placement.size)) {
            place->end = (struct fatsl_record){0};
            continue;
        }
        place->end.holder = (uint32_t)holder->name.slot;
        PUSH(repair->pool, &packed, place);
    }
    SORT(&packed, by_end);
    struct place *overflow = NULL;
    struct buffer copies = {0};
    EACH_OF (place, &packed) {
        struct fatsl_record *end = &place->end;
        if (ranges_overlap(&used[end->holder], end->offset, (uint64_t)end->offset + end->size)) {
            overflow = overflow ? overflow : reslot_create(reslotting, FATSL_ENDS);
            if (!overflow)
                return no_slot(reslotting);
            if (copies.count > repair->volume->length)
                return fail(SALVOR_ERROR_NO_ROOM,
                            "volume %u has no room for copies of its overlapping ends; nothing was changed",
                            repair->volume->number);
            runs_read(repair->source, reslotting->places[end->holder].item->placement.runs, end->offset,
                      buffer_append(repair->pool, &copies, NULL, end->size), end->size);
            *end = (struct fatsl_record){(uint32_t)overflow->name.slot, (uint32_t)(copies.count - end->size),
                                         end->size};
        }
        ranges_add(repair->pool, &used[end->holder], end->offset, (uint64_t)end->offset + end->size);
    }
    if (overflow)
        item_set_content(overflow->item, copies);
    return SALVOR_OK;
}

/* A header that keeps the reserved bytes of the old one, if that still has its tag. */
static struct buffer start_header(const struct repair *repair, const struct item *item, const char *tag,
                                  size_t records)
{
    struct buffer bytes = {0};
    uint8_t *header =
        buffer_append(repair->pool, &bytes, NULL, FATSL_HEADER_SIZE + records * FATSL_RECORD_SIZE);
    runs_read(repair->source, item->placement.runs, 0, header, FATSL_HEADER_SIZE);
    if (memcmp(header, tag, 4) != 0)
        memset(header, 0, FATSL_HEADER_SIZE);
    memcpy(header, tag, 4);
    store_le32(header + FATSL_HEADER_COUNT, records);
    return bytes;
}

static int largest_first(const void *left, const void *right)
{
    const struct fatsl_record *a = left;
    const struct fatsl_record *b = right;
    if (a->size != b->size)
        return ORDER(b->size, a->size);
    return a->holder != b->holder ? ORDER(b->holder, a->holder) : ORDER(b->offset, a->offset);
}

static void write_spans(const struct reslotting *reslotting, struct item *item, const struct ranges *used)
{
    const struct repair *repair = reslotting->repair;
    struct spans spans = {0};
    for (uint32_t slot = 0; slot < FATSL_SLOTS; slot++) {
        const struct place *place = &reslotting->places[slot];
        struct ranges gaps = place->item && fatsl_is_system(&place->name, FATSL_ENDS)
                                 ? ranges_invert(repair->pool, &used[slot], 0, place->item->placement.size)
                                 : (struct ranges){0};
        EACH (gap, &gaps)
            for (uint64_t at = gap->start; at < gap->end; at += FATSL_LONGEST_SPAN)
                PUSH(repair->pool, &spans,
                     (struct fatsl_record){slot, (uint32_t)at,
                                           (uint16_t)MIN(gap->end - at, (uint64_t)FATSL_LONGEST_SPAN)});
    }
    SORT(&spans, largest_first);
    /* Where 0 ends a list, record 0 cannot be used. */
    uint32_t end_mark = reslotting->facts.span_end_mark ? MINUS_ONE : 0;
    size_t number = end_mark ? 0 : 1;
    struct buffer bytes = start_header(repair, item, FATSL_SPANS_TAG, number + spans.count);
    for (size_t list = 0; list < FATSL_SPAN_LISTS; list++)
        store_le32(bytes.at + FATSL_SPANS_HEADS + 4 * list, end_mark);
    EACH (span, &spans) {
        uint8_t *head = bytes.at + FATSL_SPANS_HEADS + 4 * fatsl_span_list(span->size);
        span->next = load_le32(head);
        store_le32(head, number);
        fatsl_encode_record(span, bytes.at + FATSL_HEADER_SIZE + number++ * FATSL_RECORD_SIZE);
    }
    item_set_content(item, bytes);
}

static void write_index(const struct reslotting *reslotting, const struct place *index,
                        const struct place *bitmap, const struct place *spans)
{
    const struct repair *repair = reslotting->repair;
    size_t count = FATSL_SLOTS;
    while (!reslotting->places[count - 1].item)
        count--;
    size_t old_size = MIN(MAX(index->item->placement.size, (uint64_t)FATSL_HEADER_SIZE),
                          FATSL_HEADER_SIZE + (uint64_t)FATSL_SLOTS * FATSL_RECORD_SIZE);
    const uint8_t *old = runs_load(repair->pool, repair->source, index->item->placement.runs, old_size);
    size_t old_count = (old_size - FATSL_HEADER_SIZE) / FATSL_RECORD_SIZE;
    count = MAX(count, old_count);

    struct buffer entries = start_header(repair, index->item, FATSL_INDEX_TAG, count);
    struct buffer bits = {0};
    buffer_append(repair->pool, &bits, NULL, divide_up(count, 8));
    store_le32(entries.at + FATSL_INDEX_BITMAP, bitmap->name.slot);
    store_le32(entries.at + FATSL_INDEX_SPANS, spans->name.slot);
    for (size_t slot = 0; slot < count; slot++) {
        const struct place *place = &reslotting->places[slot];
        struct fatsl_record end = place->end;
        if ((place->item && !fatsl_is_system(&place->name, FATSL_UNUSED)) || slot < FATSL_FIRST_SLOT)
            bits.at[slot / 8] |= fatsl_bitmap_bit(slot);
        if (end.size && place->old_slot < old_count) {
            struct fatsl_record before =
                fatsl_decode_record(old + FATSL_HEADER_SIZE + place->old_slot * FATSL_RECORD_SIZE);
            end.flags = before.flags;
            end.next = before.next;
        }
        fatsl_encode_record(&end, entries.at + FATSL_HEADER_SIZE + slot * FATSL_RECORD_SIZE);
    }
    item_set_content(index->item, entries);
    item_set_content(bitmap->item, bits);
}

enum salvor_status reslot_packing(struct reslotting *reslotting, struct place *index)
{
    struct ranges *used = NEW_ARRAY(reslotting->repair->pool, struct ranges, FATSL_SLOTS);
    const struct place *bitmap = find_or_create(reslotting, reslotting->facts.bitmap_slot, FATSL_BITMAP);
    const struct place *spans = find_or_create(reslotting, reslotting->facts.spans_slot, FATSL_SPANS);
    if (!bitmap || !spans)
        return no_slot(reslotting);
    index->end.size = 0;
    TRY(settle_ends(reslotting, used));
    write_spans(reslotting, spans->item, used);
    write_index(reslotting, index, bitmap, spans);
    return SALVOR_OK;
}
