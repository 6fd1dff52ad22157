/* Recognises boot sectors, sectors of a table, and sectors of a folder. */
#include "carve/volumes/clusters/vote.h"
#include "carve/volumes/fat/fat.h"

#define OLE_TABLE_MARK UINT32_C(0xFFFFFFFD)
#define OLE_END_MARK UINT32_C(0xFFFFFFFE)

enum {
    SECTOR_SIZE_AT = 11,
    /* Entries in a row that must each lead to the next. Fewer would match arrays in ordinary files. */
    TELLING_RUN = 8,
};

/* An entry that holds the next one's number tells its own, and so where the table starts. */
static bool sight_table(const uint8_t *sector, uint64_t offset, unsigned bits, struct sightings *sightings)
{
    uint32_t first = bits == 32 ? load_le32(sector) : load_le16(sector);
    uint64_t distance = ((uint64_t)first - 1) * bits / 8;
    if (first <= 1 || distance % SECTOR || distance > offset)
        return false;
    for (uint32_t i = 1; i < TELLING_RUN; i++)
        if (fat_get(sector, i, bits) != first + i)
            return false;
    sight(sightings, bits == 32 ? MARK_TABLE_32 : MARK_TABLE_16, offset - distance);
    return true;
}

/* The table of an OLE2 document opens with the mark for its own sector, then another mark or a link of 32
 * bits. */
static bool is_document_table(const uint8_t *sector)
{
    uint32_t second = load_le32(sector + 4);
    return load_le32(sector) == OLE_TABLE_MARK &&
           (second == OLE_TABLE_MARK || second == OLE_END_MARK || (second && second <= UINT16_MAX));
}

static bool opens_table(const uint8_t *sector)
{
    return sector[1] == 0xFF && sector[2] == 0xFF && sector[0] != 0xFF && fat_is_media(sector[0]) &&
           !is_document_table(sector) &&
           (fat_may_open_table(sector, 32) || fat_may_open_table(sector, 16) ||
            fat_may_open_table(sector, 12));
}

static bool is_convincing(const uint8_t *raw, const struct fat_entry *entry)
{
    if (entry->kind == FAT_ENTRY_PART)
        return !entry->deleted;
    if (entry->modified != NO_TIME && entry->attributes)
        return true;
    /* Without a date to go by, the name must be one that DOS would have written. */
    for (size_t i = 1; i < FAT_NAME_SIZE; i++)
        if (raw[i] >= 'a' && raw[i] != '~')
            return false;
    return entry->modified != NO_TIME || entry->attributes == ATTRIBUTE_ARCHIVE ||
           entry->attributes == ATTRIBUTE_FOLDER;
}

static bool holds_entries(const uint8_t *sector)
{
    unsigned good = 0;
    unsigned bad = 0;
    for (const uint8_t *raw = sector; raw < sector + SECTOR; raw += ENTRY_SIZE) {
        /* What is left of a cleared entry proves nothing either way. */
        if ((!raw[0] || raw[0] == FAT_DELETED) && is_zero(raw + 1, ENTRY_SIZE - 1))
            continue;
        if (!raw[0] || fat_entry_faults(raw)) {
            if (++bad > 2)
                return false;
            continue;
        }
        struct fat_entry entry = fat_decode_entry(raw, 32);
        good += is_convincing(raw, &entry);
    }
    return good > 3 * bad;
}

/* Of entries, a boot sector, the start of a table, and its further sectors. */
const struct cues fat_cues = CUES({FAT_ENTRY_TESTS}, {BYTE_IS(SECTOR_SIZE_AT, 0)},
                                  {BYTE_PASSES(0, fat_is_media), BYTE_IS(1, 0xFF)}, {{0, 0x7F, 1}});

void fat_recognise(const uint8_t *sector, uint64_t offset, struct sightings *sightings)
{
    struct fat_geometry geometry;
    if (fat_could_be_entry(sector) && holds_entries(sector)) {
        sight(sightings, MARK_FAT_ENTRIES, 0);
        struct fat_entry first = fat_decode_entry(sector, 32);
        if (first.kind == FAT_ENTRY_DOT && fat_decode_entry(sector + ENTRY_SIZE, 32).kind == FAT_ENTRY_DOTDOT)
            sight(sightings, MARK_FAT_FOLDER, first.first);
    } else if (!sector[SECTOR_SIZE_AT] && fat_decode_boot(sector, offset, &geometry)) {
        sight(sightings, MARK_FAT_BOOT, offset);
    } else if (opens_table(sector)) {
        sight(sightings, MARK_TABLE_HEAD, offset);
    } else if ((sector[0] & 0x7F) == 1 && !sight_table(sector, offset, 32, sightings)) {
        sight_table(sector, offset, 16, sightings);
    }
}
