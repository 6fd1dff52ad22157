/* The CosmOS disk format: superblock replicas, and three chains of directory blocks. */
#ifndef LIB_FORMATS_COSMOS_H
#define LIB_FORMATS_COSMOS_H

#include "lib/base/bytes.h"
#include "lib/case/inventory.h"

#define COSMOS_SUPERBLOCK_MAGIC UINT64_C(0x303244594C4F4647)
#define COSMOS_REPLICA_STRIDE UINT64_C(1000000)
/* Mount times count from 1900. */
#define COSMOS_EPOCH INT64_C(-2208988800)

enum {
    COSMOS_KINDS = 3,
    COSMOS_ENTRIES = 61,
    COSMOS_FIRST_REPLICA = 1,
};

/* The document and the kernel disagree on the qword of the first directory pointer. */
enum cosmos_dialect {
    COSMOS_KERNEL_DIALECT = 2,
    COSMOS_DOCUMENT_DIALECT = 3,
};

/* "data-spaces", "presentations" and "groups". */
extern const char *const cosmos_kind_names[COSMOS_KINDS];

struct cosmos_superblock {
    bool has_magic;
    uint64_t mounted;
    uint64_t heads[COSMOS_KINDS];
};

struct cosmos_directory {
    int kind; /* -1 if the magic is none of the three */
    uint64_t previous;
    uint64_t next;
    uint64_t entries[COSMOS_ENTRIES];
};

struct cosmos_superblock cosmos_decode_superblock(const uint8_t *block, enum cosmos_dialect dialect);
/* Leaves the reserved qwords as they are. */
void cosmos_encode_superblock(const struct cosmos_superblock *superblock, enum cosmos_dialect dialect,
                              uint8_t *block);
/* The kind of directory that a block's first qword announces, or -1. */
int cosmos_kind_of(const uint8_t *block);
/* A quick test that all directories pass, worn ones too. */
bool cosmos_may_have_magic(const uint8_t *block);
/* Whether the first qword is this kind's magic word, but for a few bits. */
bool cosmos_resembles_kind(const uint8_t *block, int kind);
struct cosmos_directory cosmos_decode_directory(const uint8_t *block);
void cosmos_encode_directory(const struct cosmos_directory *directory, uint8_t *block);

static inline bool cosmos_is_replica_block(uint64_t block)
{
    return block % COSMOS_REPLICA_STRIDE == COSMOS_FIRST_REPLICA;
}

/* What the surveyor leaves for the rebuilder. */
struct cosmos_facts {
    enum cosmos_dialect dialect;
    uint64_t winning_replica; /* its block, or NOWHERE */
};

void cosmos_store_facts(struct volume *volume, const struct cosmos_facts *facts);
enum salvor_status cosmos_load_facts(const struct volume *volume, struct cosmos_facts *facts);

#endif
