/* RAR, in the format of versions 1.5 to 4 and in that of 5: blocks whose headers have CRCs, as stored data
 * has. */
#include "carve/files/carver.h"
#include "lib/base/clock.h"

#define OLD_SIGNATURE "Rar!\x1A\x07\0"
#define NEW_SIGNATURE "Rar!\x1A\x07\x01\0"
#define MOST_HEADER (2 * MIB)

enum {
    OLD_KIND = 2,
    OLD_FLAGS = 3,
    OLD_SIZE = 5,
    OLD_DATA_SIZE = 7,
    OLD_DATA_CRC = 16,
    OLD_TIME = 20,
    OLD_VERSION = 24,
    OLD_METHOD = 25,
    OLD_NAME_SIZE = 26,
    OLD_HIGH_SIZE = 32,
    OLD_MAIN_SIZE = 13,

    OLD_MAIN = 0x73,
    OLD_FILE = 0x74,
    OLD_SERVICE = 0x7A,
    OLD_END = 0x7B,

    OLD_MAIN_COMMENTED = 0x02,
    OLD_MAIN_ENCRYPTED = 0x80,
    OLD_SPLIT_OR_ENCRYPTED = 0x07,
    OLD_COMMENTED = 0x08,
    OLD_LARGE = 0x100,
    OLD_HAS_DATA = 0x8000,
    OLD_STORED = 0x30,
    FIRST_VERSION_WITH_END = 29,
};

enum {
    NEW_FILE = 2,
    NEW_SERVICE = 3,
    NEW_ENCRYPTION = 4,
    NEW_END = 5,

    NEW_HAS_EXTRA = 0x01,
    NEW_HAS_DATA = 0x02,
    NEW_SPLIT = 0x18,
    NEW_HAS_TIME = 0x02,
    NEW_HAS_CRC = 0x04,
    NEW_METHOD = 0x380,

    EXTRA_ENCRYPTION = 1,
    EXTRA_TIMES = 3,
    TIMES_OF_UNIX = 0x01,
    TIMES_MODIFIED = 0x02,
};

struct block {
    uint64_t data; /* where its header ends */
    uint64_t data_size;
    uint64_t data_crc; /* NOWHERE unless the data is stored as it is, and has one */
    int64_t modified;
    bool is_member;
    bool is_last;
    bool promises_end; /* the program that wrote it closes an archive with a block */
    bool hides_rest;   /* the headers after it are encrypted */
};

static const struct file_type rar_type = {"rar", "application/x-rar"};

static const struct file_type *recognise(const uint8_t *head)
{
    return OPENS(head, OLD_SIGNATURE) || OPENS(head, NEW_SIGNATURE) ? &rar_type : NULL;
}

/* A comment inside a header is left out of its CRC, and the notes of the oldest versions have rules of their
 * own. */
static bool old_crc_holds(struct view *view, uint64_t at, const uint8_t *raw)
{
    uint8_t kind = raw[OLD_KIND];
    uint16_t flags = load_le16(raw + OLD_FLAGS);
    uint64_t size = load_le16(raw + OLD_SIZE);
    if (kind > OLD_FILE && kind < OLD_SERVICE)
        return fits(at, size, view->size);
    if ((view_crc32(view, at + OLD_KIND, size - OLD_KIND) & UINT16_MAX) == load_le16(raw))
        return fits(at, size, view->size);
    if (kind == OLD_MAIN && flags & OLD_MAIN_COMMENTED)
        size = OLD_MAIN_SIZE;
    else if (kind == OLD_FILE && flags & OLD_COMMENTED)
        size = OLD_HIGH_SIZE + load_le16(raw + OLD_NAME_SIZE);
    else
        return false;
    return (view_crc32(view, at + OLD_KIND, size - OLD_KIND) & UINT16_MAX) == load_le16(raw);
}

static bool read_old_block(struct view *view, uint64_t at, struct block *block)
{
    uint8_t raw[OLD_HIGH_SIZE + 4];
    view_copy(view, at, raw, sizeof raw);
    uint8_t kind = raw[OLD_KIND];
    uint16_t flags = load_le16(raw + OLD_FLAGS);
    uint16_t size = load_le16(raw + OLD_SIZE);
    if (kind < OLD_MAIN || kind > OLD_END || size < OLD_DATA_SIZE || !old_crc_holds(view, at, raw))
        return false;
    block->data = at + size;
    block->is_member = kind == OLD_FILE;
    block->is_last = kind == OLD_END;
    block->hides_rest = kind == OLD_MAIN && flags & OLD_MAIN_ENCRYPTED;
    if (kind != OLD_FILE && kind != OLD_SERVICE) {
        block->data_size = flags & OLD_HAS_DATA ? load_le32(raw + OLD_DATA_SIZE) : 0;
        /* Nothing has vouched for a note's header, so its data must at least be there. */
        return fits(block->data, block->data_size, view->size);
    }
    block->data_size = load_le32(raw + OLD_DATA_SIZE) |
                       (flags & OLD_LARGE ? (uint64_t)load_le32(raw + OLD_HIGH_SIZE) << 32 : 0);
    block->modified = time_from_dos(load_le32(raw + OLD_TIME));
    block->promises_end = raw[OLD_VERSION] >= FIRST_VERSION_WITH_END;
    if (raw[OLD_METHOD] == OLD_STORED && !(flags & OLD_SPLIT_OR_ENCRYPTED))
        block->data_crc = load_le32(raw + OLD_DATA_CRC);
    return true;
}

/* Seven bits to a byte, the lowest first. */
static uint64_t take_number(struct view *view, uint64_t *at)
{
    uint64_t value = 0;
    for (unsigned shift = 0; shift < 64; shift += 7) {
        uint64_t byte = view_le(view, (*at)++, 1);
        value |= (byte & 0x7F) << shift;
        if (byte < 0x80)
            break;
    }
    return value;
}

static uint64_t take_word(struct view *view, uint64_t *at)
{
    *at += 4;
    return view_le(view, *at - 4, 4);
}

static void read_extras(struct view *view, uint64_t at, struct block *block)
{
    while (at < block->data) {
        uint64_t size = take_number(view, &at);
        uint64_t field = at;
        uint64_t kind = take_number(view, &field);
        uint64_t flags = take_number(view, &field);
        if (kind == EXTRA_ENCRYPTION)
            block->data_crc = NOWHERE;
        if (kind == EXTRA_TIMES && flags & TIMES_MODIFIED)
            block->modified = flags & TIMES_OF_UNIX ? plausible_date((int64_t)view_le(view, field, 4))
                                                    : windows_date(view_le(view, field, 8));
        at += MIN(size, MOST_HEADER);
    }
}

static bool read_new_block(struct view *view, uint64_t start, struct block *block)
{
    uint64_t at = start;
    uint64_t crc = take_word(view, &at);
    uint64_t size = take_number(view, &at);
    block->data = at + size;
    if (!size || size > MOST_HEADER || view_crc32(view, start + 4, block->data - start - 4) != crc)
        return false;
    uint64_t kind = take_number(view, &at);
    uint64_t flags = take_number(view, &at);
    uint64_t extra_size = flags & NEW_HAS_EXTRA ? take_number(view, &at) : 0;
    block->data_size = flags & NEW_HAS_DATA ? take_number(view, &at) : 0;
    block->is_member = kind == NEW_FILE;
    block->is_last = kind == NEW_END;
    block->hides_rest = kind == NEW_ENCRYPTION;
    block->promises_end = true;
    if (kind != NEW_FILE && kind != NEW_SERVICE)
        return true;
    uint64_t file_flags = take_number(view, &at);
    take_number(view, &at); /* the unpacked size */
    take_number(view, &at); /* the attributes */
    block->modified = file_flags & NEW_HAS_TIME ? plausible_date((int64_t)take_word(view, &at)) : NO_TIME;
    uint64_t data_crc = file_flags & NEW_HAS_CRC ? take_word(view, &at) : NOWHERE;
    /* The CRC of a service's data may be left at zero. */
    if (!(take_number(view, &at) & NEW_METHOD) && !(flags & NEW_SPLIT) && (block->is_member || data_crc))
        block->data_crc = data_crc;
    read_extras(view, block->data - MIN(extra_size, size), block);
    return true;
}

static void measure(struct view *view, bool thorough, struct measure *result)
{
    (void)thorough;
    bool is_old = HAS(view, 0, OLD_SIGNATURE);
    uint64_t at = is_old ? sizeof OLD_SIGNATURE - 1 : sizeof NEW_SIGNATURE - 1;
    uint64_t sure = 0;
    bool has_members = false;
    bool needs_end = false;
    bool stepped_over = false;
    struct block block = {0};
    while (!block.is_last) {
        block = (struct block){.data_crc = NOWHERE, .modified = NO_TIME};
        if (!(is_old ? read_old_block : read_new_block)(view, at, &block))
            break;
        has_members |= block.is_member;
        needs_end |= block.promises_end;
        result->captured = MAX(result->captured, block.is_member ? block.modified : NO_TIME);
        sure = block.data;
        bool is_there = fits(block.data, block.data_size, view->size);
        bool is_checked = block.data_size && block.data_crc != NOWHERE;
        if (block.hides_rest || !is_there ||
            (is_checked && view_crc32(view, block.data, block.data_size) != block.data_crc)) {
            uint64_t end = is_there && !block.hides_rest ? block.data + block.data_size : view->size;
            result->undecided = block.hides_rest;
            result->good = is_there ? block.data : view->size;
            measure_broken(view, result, measure_until_foreign(view, sure, end), sure);
            return;
        }
        stepped_over |= block.data_size && !is_checked;
        at = block.data + block.data_size;
        sure = is_checked ? at : sure;
    }
    if (!block.is_last && !has_members)
        return;
    /* The old format may do without the last block, and then nothing says that no member is missing. */
    result->vouched = block.is_last && !stepped_over;
    bool has_ended = block.is_last || (is_old && (!needs_end || at == view->size));
    (has_ended ? measure_whole : measure_broken)(view, result, at, sure);
}

const struct carver rar_carver = {
    .family = "rar",
    FIRST_BYTES("R"),
    .extensions = "rar ",
    .is_host = true,
    .recognise = recognise,
    .measure = measure,
};
