#include "lib/formats/fat_entry.h"

#include "lib/base/text.h"

enum {
    STEM_SIZE = 8,
    EXTENSION_SIZE = 3,
    AT_CREATED_FINE = 13, /* in hundredths of a second */
    AT_CREATED = 14,
    AT_ACCESSED = 18,
    AT_FIRST_HIGH = 20,
    AT_MODIFIED = 22,
    AT_FIRST = 26,
    AT_SIZE = 28,
    AT_PART_CHECKSUM = 13,

    ATTRIBUTES_OF_PART = 0x0F,
    LOWER_STEM = 0x08,
    LOWER_EXTENSION = 0x10,
    NO_SHORT_NAME = 0x20,
    DELETE = 0x7F, /* allowed in a name, but not by every checker */
    LOWEST_LEAD_BYTE = 0x81,
    LOWEST_TRAIL_BYTE = 0x40,
    ESCAPED_E5 = 0x05, /* stands for a real 0xE5 in the first byte */
};

static const uint8_t part_units_at[FAT_PART_UNITS] = {1, 3, 5, 7, 9, 14, 16, 18, 20, 22, 24, 28, 30};

static enum fat_entry_kind kind_of(const uint8_t *raw)
{
    if (!raw[0])
        return FAT_ENTRY_END;
    if ((raw[FAT_AT_ATTRIBUTES] & ~FAT_ATTRIBUTES_RESERVED) == ATTRIBUTES_OF_PART)
        return FAT_ENTRY_PART;
    if (memcmp(raw, ".          ", FAT_NAME_SIZE) == 0)
        return FAT_ENTRY_DOT;
    if (memcmp(raw, "..         ", FAT_NAME_SIZE) == 0)
        return FAT_ENTRY_DOTDOT;
    bool label = (raw[FAT_AT_ATTRIBUTES] & (ATTRIBUTE_VOLUME | ATTRIBUTE_FOLDER)) == ATTRIBUTE_VOLUME;
    return label && !load_le32(raw + AT_SIZE) ? FAT_ENTRY_LABEL : FAT_ENTRY_FILE;
}

struct fat_entry fat_decode_entry(const uint8_t *raw, unsigned bits)
{
    struct fat_entry entry = {.kind = kind_of(raw), .deleted = raw[0] == FAT_DELETED};
    if (entry.kind == FAT_ENTRY_END || entry.kind == FAT_ENTRY_PART)
        return entry;
    entry.attributes = raw[FAT_AT_ATTRIBUTES];
    /* Before FAT32, OS/2 kept something else in the high word. */
    entry.first =
        load_le16(raw + AT_FIRST) | (bits == 32 ? (uint32_t)load_le16(raw + AT_FIRST_HIGH) << 16 : 0);
    entry.size = load_le32(raw + AT_SIZE);
    entry.modified = time_from_dos(load_le32(raw + AT_MODIFIED));
    entry.created = time_from_dos(load_le32(raw + AT_CREATED));
    entry.accessed = time_from_dos((uint32_t)load_le16(raw + AT_ACCESSED) << 16);
    if (entry.created != NO_TIME)
        entry.created += raw[AT_CREATED_FINE] >= 100;
    return entry;
}

static bool is_short_character(uint8_t byte)
{
    return is_name_character(byte) && byte != '.';
}

/* The code pages of East Asia have characters of two bytes, of which the second may look like a backslash. */
static bool may_be_trail_byte(const uint8_t *raw, size_t index)
{
    return index && raw[index] >= LOWEST_TRAIL_BYTE &&
           (raw[index - 1] >= LOWEST_LEAD_BYTE || (index == 1 && raw[0] == ESCAPED_E5));
}

bool fat_short_name_is_valid(const uint8_t *raw)
{
    /* OS/2 and Windows NT keep extended attributes in these two files. */
    if (memcmp(raw, "EA DATA. SF", FAT_NAME_SIZE) == 0 || memcmp(raw, "WP ROOT. SF", FAT_NAME_SIZE) == 0)
        return true;
    for (size_t i = raw[0] == ESCAPED_E5; i < FAT_NAME_SIZE; i++)
        if (!is_short_character(raw[i]) && !may_be_trail_byte(raw, i))
            return false;
    return raw[0] != ' ';
}

bool fat_record_name_is_valid(const uint8_t *record, size_t size)
{
    const uint8_t *raw = record + size - ENTRY_SIZE;
    return fat_short_name_is_valid(raw) || (raw[FAT_AT_CASE] & NO_SHORT_NAME && size > ENTRY_SIZE);
}

bool fat_short_name_is_disputed(const uint8_t *raw)
{
    return memchr(raw, DELETE, FAT_NAME_SIZE) != NULL;
}

bool fat_label_is_valid(const uint8_t *raw)
{
    for (size_t i = 0; i < FAT_NAME_SIZE; i++)
        if (raw[i] && strchr(",;+=[]", raw[i]) && !may_be_trail_byte(raw, i))
            return false;
    return fat_short_name_is_valid(raw);
}

static bool is_stamp(uint32_t stamp)
{
    /* A device without a clock leaves the date at zero. */
    return stamp >> 16 == 0 || time_from_dos(stamp) != NO_TIME;
}

bool fat_could_be_entry(const uint8_t *raw)
{
    return !((raw[FAT_AT_ATTRIBUTES] & FAT_ATTRIBUTES_RESERVED) | (raw[FAT_AT_CASE] & FAT_CASE_RESERVED)) &&
           raw[0];
}

unsigned fat_entry_faults(const uint8_t *raw)
{
    enum fat_entry_kind kind = kind_of(raw);
    if (kind == FAT_ENTRY_END)
        return 0;
    if (kind == FAT_ENTRY_PART) {
        unsigned number = raw[0] & ~(unsigned)FAT_LAST_PART;
        bool numbered = raw[0] == FAT_DELETED || (number >= 1 && number <= FAT_MOST_PARTS);
        return (unsigned)(!numbered + (raw[FAT_AT_CASE] != 0) + (load_le16(raw + AT_FIRST) != 0));
    }
    uint8_t attributes = raw[FAT_AT_ATTRIBUTES];
    bool named = kind == FAT_ENTRY_DOT || kind == FAT_ENTRY_DOTDOT || fat_short_name_is_valid(raw);
    bool odd_attributes =
        attributes & FAT_ATTRIBUTES_RESERVED || (kind == FAT_ENTRY_FILE && attributes & ATTRIBUTE_VOLUME);
    bool odd_case = raw[FAT_AT_CASE] & FAT_CASE_RESERVED;
    bool dated = is_stamp(load_le32(raw + AT_MODIFIED)) && is_stamp(load_le32(raw + AT_CREATED));
    return (unsigned)(!named + odd_attributes + odd_case + !dated);
}

static size_t decode_field(const uint8_t *field, size_t size, bool lower, const struct codepage *page,
                           char *out)
{
    while (size && field[size - 1] == ' ')
        size--;
    size = codepage_decode(page, field, size, out);
    for (size_t i = 0; lower && i < size; i++)
        if (out[i] >= 'A' && out[i] <= 'Z')
            out[i] = (char)(out[i] - 'A' + 'a');
    return size;
}

size_t fat_decode_short_name(const uint8_t *raw, const struct codepage *page, char out[FAT_SHORT_TEXT_SIZE])
{
    uint8_t name[FAT_NAME_SIZE];
    memcpy(name, raw, sizeof name);
    if (name[0] == ESCAPED_E5)
        name[0] = FAT_DELETED;
    bool label = kind_of(raw) == FAT_ENTRY_LABEL;
    size_t size =
        decode_field(name, label ? FAT_NAME_SIZE : STEM_SIZE, raw[FAT_AT_CASE] & LOWER_STEM, page, out);
    size_t extension = label ? 0
                             : decode_field(name + STEM_SIZE, EXTENSION_SIZE,
                                            raw[FAT_AT_CASE] & LOWER_EXTENSION, page, out + size + 1);
    if (extension) {
        out[size] = '.';
        size += 1 + extension;
    }
    out[size] = '\0';
    return size;
}

uint8_t fat_name_checksum(const uint8_t *raw)
{
    uint8_t sum = 0;
    for (size_t i = 0; i < FAT_NAME_SIZE; i++)
        sum = (uint8_t)((sum >> 1 | sum << 7) + raw[i]);
    return sum;
}

uint8_t fat_part_checksum(const uint8_t *raw)
{
    return raw[AT_PART_CHECKSUM];
}

const uint8_t *fat_part_before(const uint8_t *entries, size_t slot, size_t distance)
{
    if (distance > slot || distance > FAT_MOST_PARTS)
        return NULL;
    const uint8_t *raw = entries + (slot - distance) * ENTRY_SIZE;
    return kind_of(raw) == FAT_ENTRY_PART && !fat_entry_faults(raw) ? raw : NULL;
}

size_t fat_count_parts(const uint8_t *entries, size_t slot)
{
    uint8_t checksum = fat_name_checksum(entries + slot * ENTRY_SIZE);
    for (size_t number = 1;; number++) {
        const uint8_t *part = fat_part_before(entries, slot, number);
        if (!part || (part[0] & ~FAT_LAST_PART) != (int)number || fat_part_checksum(part) != checksum)
            return 0;
        if (part[0] & FAT_LAST_PART)
            return number;
    }
}

void fat_decode_part(const uint8_t *raw, uint16_t units[FAT_PART_UNITS])
{
    for (size_t i = 0; i < FAT_PART_UNITS; i++)
        units[i] = load_le16(raw + part_units_at[i]);
}

/* Copies what a short name can hold of [text, end), and returns how much that is. */
static size_t fill_field(uint8_t *field, size_t room, const char *text, const char *end, bool *exact)
{
    size_t used = 0;
    for (; text < end; text++) {
        uint8_t byte = (uint8_t)*text;
        bool dropped = byte == ' ' || byte == '.' || (byte & 0xC0) == 0x80 || used == room;
        bool plain = byte < DELETE && is_short_character(byte) && !strchr("+,;=[]", byte);
        if (!dropped)
            field[used++] = plain ? (uint8_t)character_upper(byte) : '_';
        *exact &= !dropped && field[used - 1] == byte;
    }
    return used;
}

bool fat_make_short_name(const char *name, size_t number, uint8_t out[FAT_NAME_SIZE])
{
    const char *extension = text_extension(name);
    const char *stem_end = *extension ? extension - 1 : name + strlen(name);
    bool exact = !number;
    memset(out, ' ', FAT_NAME_SIZE);
    size_t stem = fill_field(out, STEM_SIZE, name, stem_end, &exact);
    fill_field(out + STEM_SIZE, EXTENSION_SIZE, extension, extension + strlen(extension), &exact);
    if (!stem)
        out[stem++] = '_';
    if (number) {
        char tail[STEM_SIZE];
        size_t size = (size_t)snprintf(tail, sizeof tail, "~%zu", number % 1000000);
        memcpy(out + MIN(stem, STEM_SIZE - size), tail, size);
    }
    return exact;
}

size_t fat_encode_long_name(const char *name, const uint8_t *short_name, uint8_t *out)
{
    uint16_t units[FAT_MOST_PARTS * FAT_PART_UNITS];
    memset(units, 0xFF, sizeof units);
    size_t count = utf8_to_utf16(name, strlen(name), units, LONGEST_NAME);
    count = MIN(count, (size_t)LONGEST_NAME);
    units[count] = 0;
    size_t parts = divide_up(count, FAT_PART_UNITS);
    memset(out, 0, parts * ENTRY_SIZE);
    /* The last part comes first. */
    for (size_t part = parts; part; part--, out += ENTRY_SIZE) {
        out[0] = (uint8_t)(part | (part == parts ? FAT_LAST_PART : 0));
        out[FAT_AT_ATTRIBUTES] = ATTRIBUTES_OF_PART;
        out[AT_PART_CHECKSUM] = fat_name_checksum(short_name);
        for (size_t i = 0; i < FAT_PART_UNITS; i++)
            store_le16(out + part_units_at[i], units[(part - 1) * FAT_PART_UNITS + i]);
    }
    return parts * ENTRY_SIZE;
}

void fat_encode_entry(uint8_t *raw, uint8_t attributes, int64_t modified)
{
    uint32_t stamp = time_to_dos(modified);
    memset(raw, 0, ENTRY_SIZE);
    memset(raw, ' ', FAT_NAME_SIZE);
    raw[FAT_AT_ATTRIBUTES] = attributes;
    store_le32(raw + AT_CREATED, stamp);
    store_le16(raw + AT_ACCESSED, stamp >> 16);
    store_le32(raw + AT_MODIFIED, stamp);
}

void fat_set_name(uint8_t *raw, const uint8_t *short_name)
{
    memcpy(raw, short_name, FAT_NAME_SIZE);
    raw[FAT_AT_CASE] = 0;
}

void fat_set_place(uint8_t *raw, unsigned bits, bool folder, uint32_t first, uint32_t size)
{
    uint8_t others = raw[FAT_AT_ATTRIBUTES] & (uint8_t) ~(ATTRIBUTE_FOLDER | ATTRIBUTE_VOLUME);
    raw[FAT_AT_ATTRIBUTES] = (uint8_t)(others | (folder ? ATTRIBUTE_FOLDER : 0));
    store_le16(raw + AT_FIRST, first);
    if (bits == 32)
        store_le16(raw + AT_FIRST_HIGH, first >> 16);
    store_le32(raw + AT_SIZE, folder ? 0 : size);
}
