/* CRW is a heap: data, then a table of records, then the table's offset. Nothing before that gives its size.
 */
#include "lib/media/raw.h"

#define MOST_SIZE (32 * MIB)

enum {
    AT_HEADER_SIZE = 2,
    COUNT_SIZE = 2,
    POINTER_SIZE = 4,
    RECORD_SIZE = 10,
    RECORD_LENGTH = 2,
    RECORD_OFFSET = 6,
    MOST_RECORDS = 64,
    AT_SETTINGS_SIZE = 24,
    SETTINGS_OVERHEAD = 92,

    TAG_TAKEN = 0x180E,
    TAG_JPEG = 0x2007,
    TAG_THUMBNAIL = 0x2008,
    TAG_PROPERTIES = 0x300A, /* a heap of its own */
    HOLDS_ITS_VALUE = 0x4000,
};

/* The data of the record with this tag; empty if the heap has none. */
static struct range find_record(struct view *view, struct range heap, uint16_t tag)
{
    if (heap.end - heap.start < COUNT_SIZE + POINTER_SIZE)
        return (struct range){0};
    uint64_t table = heap.start + view_le(view, heap.end - POINTER_SIZE, POINTER_SIZE);
    for (uint64_t i = 0; i < MIN(view_le(view, table, COUNT_SIZE), MOST_RECORDS); i++) {
        uint64_t record = table + COUNT_SIZE + i * RECORD_SIZE;
        uint64_t start = heap.start + view_le(view, record + RECORD_OFFSET, 4);
        uint64_t end = start + view_le(view, record + RECORD_LENGTH, 4);
        if (view_le(view, record, 2) == (tag | HOLDS_ITS_VALUE))
            return (struct range){record + RECORD_LENGTH, record + RECORD_SIZE};
        if (view_le(view, record, 2) == tag && end <= table)
            return (struct range){start, end};
    }
    return (struct range){0};
}

/* The heap ends in the first number that points to a table which reaches just up to that number. */
static uint64_t find_end(struct view *view, uint64_t start)
{
    uint64_t limit = MIN(view->size, MOST_SIZE);
    for (uint64_t at = start; at + POINTER_SIZE <= limit; at++) {
        const uint8_t *raw = view_at(view, at, POINTER_SIZE);
        uint64_t table = raw ? start + (uint64_t)load_le32(raw) : NOWHERE;
        if (table < at && at - table <= COUNT_SIZE + MOST_RECORDS * RECORD_SIZE &&
            at - table == COUNT_SIZE + view_le(view, table, COUNT_SIZE) * RECORD_SIZE &&
            find_record(view, (struct range){start, at + POINTER_SIZE}, TAG_PROPERTIES).end)
            return at + POINTER_SIZE;
    }
    return 0;
}

void raw_read_crw(struct view *view, struct raw_layout *layout)
{
    static const uint16_t pictures[] = {TAG_JPEG, TAG_THUMBNAIL};
    layout->most = MOST_SIZE;
    uint64_t start = view_le(view, AT_HEADER_SIZE, 4);
    layout->anchored = layout->end = find_end(view, start);
    if (!layout->end)
        return;
    struct range heap = {start, layout->end};
    for (size_t i = 0; i < COUNT_OF(pictures); i++) {
        struct range place = find_record(view, heap, pictures[i]);
        raw_add_preview(layout, place.start, place.end - place.start);
    }
    struct range taken = find_record(view, find_record(view, heap, TAG_PROPERTIES), TAG_TAKEN);
    if (taken.end)
        layout->captured = plausible_date((int64_t)view_le(view, taken.start, 4));
    /* Canon's editor appends its settings. */
    if (HAS(view, heap.end, "CANON OPTIONAL DATA\0"))
        layout->end += SETTINGS_OVERHEAD + view_be(view, heap.end + AT_SETTINGS_SIZE, 4);
}
