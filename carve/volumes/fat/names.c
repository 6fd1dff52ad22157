/* Puts long names together, and gives deleted entries their first letter back. */
#include <strings.h>

#include "carve/volumes/fat/fat.h"
#include "lib/base/text.h"

/* Deletion wipes the parts' numbers. Their checksum fits just one first letter, which must be a real one. */
static size_t count_deleted_parts(const uint8_t *entries, size_t slot, uint8_t *entry)
{
    const uint8_t *nearest = fat_part_before(entries, slot, 1);
    if (!nearest)
        return 0;
    uint8_t checksum = fat_part_checksum(nearest);
    for (entry[0] = 0; fat_name_checksum(entry) != checksum;)
        entry[0]++;
    uint16_t units[FAT_PART_UNITS];
    fat_decode_part(nearest, units);
    size_t lead = 0;
    while (lead + 1 < FAT_PART_UNITS && (units[lead] == '.' || units[lead] == ' '))
        lead++;
    bool plain = units[lead] < 0x80 && !strchr("+,;=[]", units[lead]);
    if (plain ? entry[0] != character_upper(units[lead]) : !fat_short_name_is_valid(entry))
        return 0;
    size_t count = 0;
    for (const uint8_t *part;
         (part = fat_part_before(entries, slot, count + 1)) && fat_part_checksum(part) == checksum;) {
        count++;
        fat_decode_part(part, units);
        if (units[FAT_PART_UNITS - 1] == 0 || units[FAT_PART_UNITS - 1] == UINT16_MAX)
            break;
    }
    return count;
}

static void join_parts(const uint8_t *entries, size_t slot, struct fat_name *name)
{
    uint16_t units[FAT_MOST_PARTS * FAT_PART_UNITS];
    for (size_t part = 0; part < name->parts; part++)
        fat_decode_part(entries + (slot - 1 - part) * ENTRY_SIZE, units + part * FAT_PART_UNITS);
    size_t count = 0;
    while (count < name->parts * FAT_PART_UNITS && units[count] && units[count] != UINT16_MAX)
        count++;
    name->size = utf16_to_utf8(units, count, name->text);
}

void fat_read_name(const uint8_t *entries, size_t slot, const struct codepage *page, uint8_t letter,
                   struct fat_name *name)
{
    uint8_t entry[ENTRY_SIZE];
    memcpy(entry, entries + slot * ENTRY_SIZE, sizeof entry);
    bool deleted = entry[0] == FAT_DELETED;
    name->parts = deleted ? count_deleted_parts(entries, slot, entry) : fat_count_parts(entries, slot);
    name->guessed = deleted && !name->parts;
    if (name->guessed)
        entry[0] = letter;
    char short_name[FAT_SHORT_TEXT_SIZE];
    size_t short_size = fat_decode_short_name(entry, page, short_name);
    join_parts(entries, slot, name);
    if (!name->size) {
        name->size = short_size;
        memcpy(name->text, short_name, short_size + 1);
        return;
    }
    /* A new entry may have taken the place of a deleted name's last parts, and with them its extension. */
    const char *extension = text_extension(short_name);
    if (deleted && *extension && strncasecmp(text_extension(name->text), extension, strlen(extension)) != 0 &&
        utf8_to_utf16(name->text, name->size, NULL, 0) == name->parts * FAT_PART_UNITS)
        name->size +=
            (size_t)snprintf(name->text + name->size, sizeof name->text - name->size, ".%s", extension);
}
