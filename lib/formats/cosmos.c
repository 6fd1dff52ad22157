#include "lib/formats/cosmos.h"

#include "lib/formats/format.h"

enum {
    QWORD = 8,
    AT_MOUNTED = 1 * QWORD,
    AT_PREVIOUS = 1 * QWORD,
    AT_NEXT = 2 * QWORD,
    AT_ENTRIES = 3 * QWORD,
    /* Any two of the magic words differ in more than twice as many. */
    MOST_FLIPPED_BITS = 6,
};

const char *const cosmos_kind_names[COSMOS_KINDS] = {"data-spaces", "presentations", "groups"};

static const uint64_t magics[COSMOS_KINDS] = {
    UINT64_C(0x30324D4C424D4C42),
    UINT64_C(0x4E45444942454F4A),
    UINT64_C(0x535241484E444942),
};

struct cosmos_superblock cosmos_decode_superblock(const uint8_t *block, enum cosmos_dialect dialect)
{
    struct cosmos_superblock superblock = {load_le64(block) == COSMOS_SUPERBLOCK_MAGIC,
                                           load_le64(block + AT_MOUNTED)};
    for (size_t kind = 0; kind < COSMOS_KINDS; kind++)
        superblock.heads[kind] = load_le64(block + (dialect + kind) * QWORD);
    return superblock;
}

void cosmos_encode_superblock(const struct cosmos_superblock *superblock, enum cosmos_dialect dialect,
                              uint8_t *block)
{
    store_le64(block, COSMOS_SUPERBLOCK_MAGIC);
    store_le64(block + AT_MOUNTED, superblock->mounted);
    for (size_t kind = 0; kind < COSMOS_KINDS; kind++)
        store_le64(block + (dialect + kind) * QWORD, superblock->heads[kind]);
}

int cosmos_kind_of(const uint8_t *block)
{
    uint64_t magic = load_le64(block);
    for (int kind = 0; kind < COSMOS_KINDS; kind++)
        if (magic == magics[kind])
            return kind;
    return -1;
}

bool cosmos_may_have_magic(const uint8_t *block)
{
    uint64_t shared = UINT64_MAX;
    for (int kind = 1; kind < COSMOS_KINDS; kind++)
        shared &= ~(magics[kind] ^ magics[0]);
    uint64_t flipped = (load_le64(block) ^ magics[0]) & shared;
    for (int i = 0; i < MOST_FLIPPED_BITS; i++)
        flipped &= flipped - 1;
    return !flipped;
}

bool cosmos_resembles_kind(const uint8_t *block, int kind)
{
    return __builtin_popcountll(load_le64(block) ^ magics[kind]) <= MOST_FLIPPED_BITS;
}

struct cosmos_directory cosmos_decode_directory(const uint8_t *block)
{
    struct cosmos_directory directory = {cosmos_kind_of(block), load_le64(block + AT_PREVIOUS),
                                         load_le64(block + AT_NEXT)};
    for (size_t i = 0; i < COSMOS_ENTRIES; i++)
        directory.entries[i] = load_le64(block + AT_ENTRIES + i * QWORD);
    return directory;
}

void cosmos_encode_directory(const struct cosmos_directory *directory, uint8_t *block)
{
    store_le64(block, magics[directory->kind]);
    store_le64(block + AT_PREVIOUS, directory->previous);
    store_le64(block + AT_NEXT, directory->next);
    for (size_t i = 0; i < COSMOS_ENTRIES; i++)
        store_le64(block + AT_ENTRIES + i * QWORD, directory->entries[i]);
}

static const struct vocabulary dialect_names =
    VOCABULARY([COSMOS_KERNEL_DIALECT] = "kernel", [COSMOS_DOCUMENT_DIALECT] = "document");

static const struct fact_field fields[] = {
    {"dialect", MEMBER(struct cosmos_facts, dialect), &dialect_names},
    {"winning-replica", MEMBER(struct cosmos_facts, winning_replica), UNLESS(NOWHERE)},
    {0},
};

void cosmos_store_facts(struct volume *volume, const struct cosmos_facts *facts)
{
    facts_store(&volume->pool, &volume->facts, fields, facts);
}

enum salvor_status cosmos_load_facts(const struct volume *volume, struct cosmos_facts *facts)
{
    return facts_load(&volume->facts, fields, facts);
}

const struct format cosmos_format = {.name = "cosmos"};
