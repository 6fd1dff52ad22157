#include "lib/formats/sl5.h"

#include "lib/base/text.h"
#include "lib/formats/format.h"

enum {
    AT_NAME_SIZE = 0,
    AT_NAME = 1,
    AT_TYPE = 48,
    AT_FIRST = 50,
    AT_LAST = 52,
    AT_GROW = 54,
    AT_SECONDARIES = 56,
    TYPE_MASK = 0x0F,
};

struct sl5_entry sl5_decode_entry(const uint8_t *raw)
{
    unsigned type = raw[AT_TYPE] & TYPE_MASK;
    struct sl5_entry entry = {
        .kind = is_uniform(raw, SL5_ENTRY_SIZE) ? SL5_FILL
                : type <= SL5_LABEL             ? (enum sl5_kind)type
                                                : SL5_UNKNOWN,
        .plain_type = load_le16(raw + AT_TYPE) == type,
        .name_size = raw[AT_NAME_SIZE],
        .first = load_le16(raw + AT_FIRST),
        .last = load_le16(raw + AT_LAST),
        .grow = load_le16(raw + AT_GROW),
    };
    memcpy(entry.name, raw + AT_NAME, MIN(entry.name_size, (size_t)SL5_LONGEST_NAME));
    for (size_t i = 0; i < SL5_SECONDARIES; i++)
        entry.secondaries[i] = load_le16(raw + AT_SECONDARIES + 2 * i);
    return entry;
}

/* How many of the first `most` bytes of the name are text. */
static size_t text_size(const uint8_t *raw, size_t most)
{
    size_t size = 0;
    for (size_t next = 0; next < most; size = next) {
        uint32_t character = utf8_next((const char *)raw + AT_NAME, most, &next);
        if (character < ' ' || character == NOT_UTF8)
            break;
    }
    return size;
}

size_t sl5_guess_name_size(const uint8_t *raw)
{
    size_t size = text_size(raw, SL5_LONGEST_NAME);
    while (size && raw[AT_NAME + size - 1] == ' ')
        size--;
    return size;
}

bool sl5_is_flawless(const uint8_t *raw)
{
    size_t size = raw[AT_NAME_SIZE];
    unsigned type = load_le16(raw + AT_TYPE);
    if ((type != SL5_FILE && type != SL5_LABEL) || size > SL5_LONGEST_NAME || (!size && type == SL5_FILE) ||
        (type == SL5_FILE && load_le16(raw + AT_FIRST) > load_le16(raw + AT_LAST)))
        return false;
    for (size_t i = 0; i < size; i++)
        if (raw[AT_NAME + i] < ' ')
            return false;
    return true;
}

bool sl5_is_directory(const struct sl5_entry *entry)
{
    return entry->kind == SL5_FILE && entry->name_size == strlen(SL5_DIRECTORY_NAME) &&
           strcmp(entry->name, SL5_DIRECTORY_NAME) == 0;
}

void sl5_clear_entry(uint8_t *raw, bool k2)
{
    memset(raw, k2 ? SL5_K2_FILL : 0, SL5_ENTRY_SIZE);
}

void sl5_set_name(uint8_t *raw, const char *name, size_t size, bool k2)
{
    if (raw[AT_NAME_SIZE] == size && memcmp(raw + AT_NAME, name, size) == 0)
        return;
    memset(raw + AT_NAME, k2 ? SL5_K2_FILL : 0, SL5_LONGEST_NAME);
    raw[AT_NAME_SIZE] = (uint8_t)size;
    memcpy(raw + AT_NAME, name, size);
}

void sl5_set_extent(uint8_t *raw, enum sl5_kind kind, uint64_t first, uint64_t last)
{
    if ((raw[AT_TYPE] & TYPE_MASK) != kind)
        store_le16(raw + AT_TYPE, kind);
    store_le16(raw + AT_FIRST, first);
    store_le16(raw + AT_LAST, last);
}

void sl5_set_secondaries(uint8_t *raw, uint64_t grow, const uint16_t *secondaries)
{
    store_le16(raw + AT_GROW, grow);
    for (size_t i = 0; i < SL5_SECONDARIES; i++)
        store_le16(raw + AT_SECONDARIES + 2 * i, secondaries ? secondaries[i] : 0);
}

static const struct vocabulary dialect_names = VOCABULARY("FSE", "STS/K2");

static const struct fact_field fields[] = {
    {"dialect", MEMBER(struct sl5_facts, dialect), &dialect_names},
    {"directory-slot", MEMBER(struct sl5_facts, directory_slot), UNLESS(NOWHERE)},
    {"label-slot", MEMBER(struct sl5_facts, label_slot), UNLESS(NOWHERE)},
    {"last-sector", MEMBER(struct sl5_facts, last_sector), UNLESS(NOWHERE)},
    {"vtoc-first", MEMBER(struct sl5_facts, vtoc_first)},
    {"vtoc-last", MEMBER(struct sl5_facts, vtoc_last)},
    {"vtoc-extent-length", MEMBER(struct sl5_facts, vtoc_grow), UNLESS(0)},
    {"vtoc-extent-1", MEMBER(struct sl5_facts, vtoc_secondaries[0]), UNLESS(0)},
    {"vtoc-extent-2", MEMBER(struct sl5_facts, vtoc_secondaries[1]), UNLESS(0)},
    {"vtoc-extent-3", MEMBER(struct sl5_facts, vtoc_secondaries[2]), UNLESS(0)},
    {"vtoc-extent-4", MEMBER(struct sl5_facts, vtoc_secondaries[3]), UNLESS(0)},
    {"free-head", MEMBER(struct sl5_facts, free_head), UNLESS(NOWHERE)},
    {"sectors-in-use", MEMBER(struct sl5_facts, sectors_in_use)},
    {0},
};

struct ranges sl5_vtoc_extents(struct pool *pool, const struct sl5_facts *facts)
{
    struct ranges extents = {0};
    PUSH(pool, &extents, (struct range){facts->vtoc_first, facts->vtoc_last + 1});
    for (const uint16_t *start = facts->vtoc_secondaries; start < facts->vtoc_secondaries + SL5_SECONDARIES;
         start++)
        if (*start)
            PUSH(pool, &extents, (struct range){*start, (uint64_t)*start + facts->vtoc_grow});
    return extents;
}

void sl5_store_facts(struct volume *volume, const struct sl5_facts *facts)
{
    facts_store(&volume->pool, &volume->facts, fields, facts);
}

enum salvor_status sl5_load_facts(const struct volume *volume, struct sl5_facts *facts)
{
    return facts_load(&volume->facts, fields, facts);
}

const struct format sl5_format = {.name = "sl5"};
