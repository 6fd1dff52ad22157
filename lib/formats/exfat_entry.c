#include "lib/formats/exfat_entry.h"

enum {
    AT_SECONDARIES = 1,
    AT_CHECKSUM = 2,
    AT_ATTRIBUTES = 4,
    AT_PRIMARY_FLAGS = 4,
    AT_CREATED = 8,
    AT_MODIFIED = 12,
    AT_ACCESSED = 16,
    AT_CREATED_FINE = 20, /* in hundredths of a second */
    AT_MODIFIED_FINE = 21,
    AT_CREATED_ZONE = 22,
    AT_MODIFIED_ZONE = 23,
    AT_ACCESSED_ZONE = 24,

    AT_FLAGS = 1,
    AT_NAME_LENGTH = 3,
    AT_NAME_HASH = 4,
    AT_TABLE_CHECKSUM = 4,
    AT_VALID_SIZE = 8,
    AT_FIRST = 20,
    AT_SIZE = 24,
    AT_UNITS = 2,

    FLAG_ALLOCATES = 1,
    FLAG_CONTIGUOUS = 2,
    ZONE_VALID = 0x80,
    ZONE_STEP = 15 * 60,
    MOST_NAME_ENTRIES = 17,
    FIRST_NAME_ENTRY = 2,
};

static uint16_t add_to_sum(uint16_t sum, uint8_t byte)
{
    return (uint16_t)((sum >> 1U | (unsigned)sum << 15U) + byte);
}

/* Deletion does not touch the checksum, so it is taken as if every entry were in use. */
static uint16_t set_checksum(const uint8_t *raw, size_t count)
{
    uint16_t sum = 0;
    for (size_t i = 0; i < count * ENTRY_SIZE; i++)
        if (i != AT_CHECKSUM && i != AT_CHECKSUM + 1)
            sum = add_to_sum(sum, i % ENTRY_SIZE ? raw[i] : raw[i] | EXFAT_IN_USE);
    return sum;
}

/* Some drivers compute the checksum again after they have cleared the bits. */
static bool checksum_holds(const uint8_t *raw, size_t count)
{
    uint16_t as_found = 0;
    for (size_t i = 0; !(raw[0] & EXFAT_IN_USE) && i < count * ENTRY_SIZE; i++)
        if (i != AT_CHECKSUM && i != AT_CHECKSUM + 1)
            as_found = add_to_sum(as_found, raw[i]);
    uint16_t stated = load_le16(raw + AT_CHECKSUM);
    return stated == set_checksum(raw, count) || (!(raw[0] & EXFAT_IN_USE) && stated == as_found);
}

static struct exfat_time decode_time(const uint8_t *raw, size_t stamp, uint8_t hundredths, uint8_t zone)
{
    struct exfat_time time = {time_from_dos(load_le32(raw + stamp)), zone & ZONE_VALID, 0};
    if (time.wall_clock != NO_TIME)
        time.wall_clock += hundredths >= 100;
    time.east = ((zone & 0x3F) - (zone & 0x40)) * ZONE_STEP;
    return time;
}

static void decode_fields(const uint8_t *raw, struct exfat_set *set)
{
    const uint8_t *stream = raw + ENTRY_SIZE;
    set->attributes = load_le16(raw + AT_ATTRIBUTES);
    set->created = decode_time(raw, AT_CREATED, raw[AT_CREATED_FINE], raw[AT_CREATED_ZONE]);
    set->modified = decode_time(raw, AT_MODIFIED, raw[AT_MODIFIED_FINE], raw[AT_MODIFIED_ZONE]);
    set->accessed = decode_time(raw, AT_ACCESSED, 0, raw[AT_ACCESSED_ZONE]);
    set->extent = (struct exfat_extent){load_le32(stream + AT_FIRST), load_le64(stream + AT_SIZE),
                                        stream[AT_FLAGS] & FLAG_CONTIGUOUS};
    set->valid_size = load_le64(stream + AT_VALID_SIZE);
    set->name_hash = load_le16(stream + AT_NAME_HASH);
}

/* Reads up to `most` units from the name entries, and stops at a NUL. */
static void decode_name(const uint8_t *raw, size_t most, struct exfat_set *set)
{
    for (set->name_length = 0; set->name_length < most; set->name_length++) {
        size_t i = set->name_length;
        set->name[i] = load_le16(raw + (FIRST_NAME_ENTRY + i / EXFAT_NAME_UNITS) * ENTRY_SIZE + AT_UNITS +
                                 i % EXFAT_NAME_UNITS * 2);
        if (!set->name[i])
            return;
    }
}

static bool decode_strictly(const uint8_t *raw, size_t available, struct exfat_set *set)
{
    uint8_t flip = raw[0] & EXFAT_IN_USE ? 0 : EXFAT_IN_USE;
    size_t length = raw[ENTRY_SIZE + AT_NAME_LENGTH];
    set->count = (size_t)raw[AT_SECONDARIES] + 1;
    set->name_entries = divide_up(length, EXFAT_NAME_UNITS);
    set->deleted = flip;
    if ((raw[0] ^ flip) != EXFAT_FILE || (raw[ENTRY_SIZE] ^ flip) != EXFAT_STREAM || !length ||
        set->count > available || FIRST_NAME_ENTRY + set->name_entries > set->count)
        return false;
    for (size_t i = FIRST_NAME_ENTRY; i < set->count; i++) {
        uint8_t type = raw[i * ENTRY_SIZE] ^ flip;
        if (i < FIRST_NAME_ENTRY + set->name_entries ? type != EXFAT_NAME : type < EXFAT_BENIGN_SECONDARY)
            return false;
    }
    if (!checksum_holds(raw, set->count))
        return false;
    decode_fields(raw, set);
    decode_name(raw, length, set);
    set->sound = set->name_length == length && set->valid_size <= set->extent.size;
    return set->name_length > 0;
}

/* Two of the three types, and a stream entry whose other fields look right, are no accident. */
static bool looks_like_set(const uint8_t *raw)
{
    const uint8_t *stream = raw + ENTRY_SIZE;
    const uint8_t *name = stream + ENTRY_SIZE;
    int types = (raw[0] == EXFAT_FILE) + (stream[0] == EXFAT_STREAM) + (name[0] == EXFAT_NAME);
    int fields = (stream[AT_FLAGS] <= (FLAG_ALLOCATES | FLAG_CONTIGUOUS)) + !name[AT_FLAGS] + !stream[2] +
                 !load_le16(stream + 6) + (load_le64(stream + AT_VALID_SIZE) <= load_le64(stream + AT_SIZE));
    return types >= 2 && fields >= (types == 3 ? 3 : 5) && stream[0] != EXFAT_FILE && name[0] != EXFAT_FILE;
}

static bool decode_leniently(const uint8_t *raw, size_t available, struct exfat_set *set)
{
    if (!looks_like_set(raw))
        return false;
    size_t stated = raw[ENTRY_SIZE + AT_NAME_LENGTH];
    size_t owed = MAX(MIN(divide_up(stated, EXFAT_NAME_UNITS), MAX(raw[AT_SECONDARIES], 1U) - 1U), 1);
    size_t names = 0;
    for (; names < MOST_NAME_ENTRIES && FIRST_NAME_ENTRY + names < available; names++) {
        const uint8_t *entry = raw + (FIRST_NAME_ENTRY + names) * ENTRY_SIZE;
        bool mistyped = names < owed && (!names || (!entry[AT_FLAGS] && entry[0] && entry[0] != EXFAT_FILE));
        if (entry[0] != EXFAT_NAME && !mistyped)
            break;
    }
    *set = (struct exfat_set){.count = FIRST_NAME_ENTRY + names, .name_entries = names};
    decode_fields(raw, set);
    decode_name(raw, names * EXFAT_NAME_UNITS, set);
    if (!set->name_length)
        set->name[set->name_length++] = '_';
    return true;
}

bool exfat_decode_set(const uint8_t *raw, size_t available, struct exfat_set *set)
{
    return available > FIRST_NAME_ENTRY &&
           (decode_strictly(raw, available, set) || decode_leniently(raw, available, set));
}

size_t exfat_benign_set(const uint8_t *raw, size_t available)
{
    size_t count = (size_t)raw[AT_SECONDARIES] + 1;
    if (raw[0] < EXFAT_BENIGN_PRIMARY || raw[0] >= EXFAT_STREAM || count > available)
        return 0;
    for (size_t i = 1; i < count; i++)
        if (raw[i * ENTRY_SIZE] < EXFAT_STREAM)
            return 0;
    /* The padding entries of Windows CE carry no checksum. */
    return is_zero(raw + 1, ENTRY_SIZE - 1) || checksum_holds(raw, count) ? count : 0;
}

struct exfat_extent exfat_benign_extent(const uint8_t *raw)
{
    uint8_t flags = raw[raw[0] < EXFAT_STREAM ? AT_PRIMARY_FLAGS : AT_FLAGS];
    if (!(flags & FLAG_ALLOCATES) || raw[0] == EXFAT_BENIGN_SECONDARY)
        return (struct exfat_extent){0};
    return (struct exfat_extent){load_le32(raw + AT_FIRST), load_le64(raw + AT_SIZE),
                                 flags & FLAG_CONTIGUOUS};
}

bool exfat_is_known_type(uint8_t type)
{
    /* A table, since the sweep asks this of every sector, and noise defeats the prediction of branches. */
    static const bool known[UINT8_MAX + 1] = {
        [EXFAT_BITMAP] = true,
        [EXFAT_UPCASE] = true,
        [EXFAT_LABEL] = true,
        [EXFAT_FILE] = true,
        [EXFAT_BENIGN_PRIMARY] = true,
        [EXFAT_BENIGN_PRIMARY + 1] = true,
        [EXFAT_STREAM] = true,
        [EXFAT_NAME] = true,
        [EXFAT_BENIGN_SECONDARY] = true,
        [EXFAT_BENIGN_SECONDARY + 1] = true,
    };
    return known[type | EXFAT_IN_USE];
}

struct exfat_extent exfat_decode_system(const uint8_t *raw, uint32_t *checksum, unsigned *table)
{
    *checksum = load_le32(raw + AT_TABLE_CHECKSUM);
    *table = raw[0] == EXFAT_BITMAP ? raw[AT_FLAGS] & 1U : 0;
    return (struct exfat_extent){load_le32(raw + AT_FIRST), load_le64(raw + AT_SIZE), false};
}

void exfat_encode_system(uint8_t *raw, uint8_t type, const struct exfat_extent *extent, uint32_t checksum)
{
    if (raw[0] != type)
        memset(raw, 0, ENTRY_SIZE);
    raw[0] = type;
    if (type == EXFAT_UPCASE)
        store_le32(raw + AT_TABLE_CHECKSUM, checksum);
    store_le32(raw + AT_FIRST, extent->first);
    store_le64(raw + AT_SIZE, extent->size);
}

size_t exfat_decode_label(const uint8_t *raw, uint16_t units[EXFAT_LABEL_UNITS])
{
    for (size_t i = 0; i < EXFAT_LABEL_UNITS; i++)
        units[i] = load_le16(raw + AT_UNITS + 2 * i);
    return raw[1] <= EXFAT_LABEL_UNITS ? raw[1] : SIZE_MAX;
}

uint16_t exfat_name_hash(const uint16_t *name, size_t length, const uint16_t *upper)
{
    uint16_t hash = 0;
    for (size_t i = 0; i < length; i++)
        hash = add_to_sum(add_to_sum(hash, (uint8_t)upper[name[i]]), (uint8_t)(upper[name[i]] >> 8));
    return hash;
}

void exfat_start_set(uint8_t *raw, bool folder, int64_t modified)
{
    memset(raw, 0, FIRST_NAME_ENTRY * ENTRY_SIZE);
    store_le16(raw + AT_ATTRIBUTES, folder ? ATTRIBUTE_FOLDER : ATTRIBUTE_ARCHIVE);
    for (size_t i = 0; i < 3; i++) {
        store_le32(raw + AT_CREATED + 4 * i, time_to_dos(modified));
        raw[AT_CREATED_ZONE + i] = ZONE_VALID;
    }
    raw[ENTRY_SIZE + AT_FLAGS] = FLAG_ALLOCATES;
}

struct buffer exfat_compose_set(struct pool *pool, const uint8_t *old, size_t first_benign, size_t count,
                                const uint16_t *name, size_t length)
{
    struct buffer set = {0};
    size_t names = divide_up(length, EXFAT_NAME_UNITS);
    buffer_append(pool, &set, old, FIRST_NAME_ENTRY * ENTRY_SIZE);
    uint8_t *entries = buffer_append(pool, &set, NULL, names * ENTRY_SIZE);
    for (size_t i = 0; i < length; i++) {
        uint8_t *entry = entries + i / EXFAT_NAME_UNITS * ENTRY_SIZE;
        entry[0] = EXFAT_NAME;
        store_le16(entry + AT_UNITS + i % EXFAT_NAME_UNITS * 2, name[i]);
    }
    size_t benign = MIN(count - MIN(count, first_benign), UINT8_MAX - 1 - names);
    if (benign)
        buffer_append(pool, &set, old + first_benign * ENTRY_SIZE, benign * ENTRY_SIZE);
    set.at[0] = EXFAT_FILE;
    set.at[AT_SECONDARIES] = (uint8_t)(set.count / ENTRY_SIZE - 1);
    set.at[ENTRY_SIZE] = EXFAT_STREAM;
    set.at[ENTRY_SIZE + AT_NAME_LENGTH] = (uint8_t)length;
    return set;
}

void exfat_seal_set(uint8_t *raw, bool folder, const struct exfat_extent *extent, uint64_t valid_size,
                    uint16_t name_hash)
{
    uint8_t *stream = raw + ENTRY_SIZE;
    raw[AT_ATTRIBUTES] =
        (uint8_t)((raw[AT_ATTRIBUTES] & ~ATTRIBUTE_FOLDER) | (folder ? ATTRIBUTE_FOLDER : 0));
    stream[AT_FLAGS] =
        (uint8_t)((stream[AT_FLAGS] & ~FLAG_CONTIGUOUS) | (extent->contiguous ? FLAG_CONTIGUOUS : 0) |
                  (extent->size ? FLAG_ALLOCATES : 0));
    store_le16(stream + AT_NAME_HASH, name_hash);
    store_le64(stream + AT_VALID_SIZE, valid_size);
    store_le32(stream + AT_FIRST, extent->first);
    store_le64(stream + AT_SIZE, extent->size);
    store_le16(raw + AT_CHECKSUM, set_checksum(raw, (size_t)raw[AT_SECONDARIES] + 1));
}
