/* Rebuilds a CosmOS volume: the three chains from the objects' rows, and then equal replicas. */
#include "lib/formats/cosmos.h"

#include "recover/volumes/formats.h"

static const struct file *find_chain(const struct volume *volume, int kind)
{
    EACH_OF (file, &volume->files)
        if (file->kind == KIND_FOLDER && strcmp(file->raw_name, cosmos_kind_names[kind]) == 0)
            return file;
    return NULL;
}

static bool is_block_of(const struct volume *volume, uint64_t offset)
{
    return offset > volume->offset && offset - volume->offset < volume->length && offset % SECTOR == 0;
}

/* The block of the chain's `index`th directory, or 0 past its ends. */
static uint64_t block_at(const struct volume *volume, const struct file *chain, uint64_t index)
{
    uint64_t offset =
        index < runs_end(&chain->runs) / SECTOR ? runs_offset(&chain->runs, index * SECTOR) : NOWHERE;
    return is_block_of(volume, offset) ? (offset - volume->offset) / SECTOR : 0;
}

/* After a full block, a stale head would pass for the rest of the chain. So it becomes its own predecessor.
 */
static void retire_stale_heads(const struct repair *repair, int kind)
{
    const struct volume *volume = repair->volume;
    EACH (structure, &volume->structures) {
        uint8_t block[SECTOR];
        if (structure->kind != STRUCTURE_STALE_DIRECTORY || !is_block_of(volume, structure->offset))
            continue;
        patches_read_base(repair->patches, structure->offset, block, SECTOR);
        struct cosmos_directory directory = cosmos_decode_directory(block);
        if (directory.kind != kind || directory.previous)
            continue;
        directory.previous = (structure->offset - volume->offset) / SECTOR;
        cosmos_encode_directory(&directory, block);
        patches_write(repair->patches, structure->offset, block, SECTOR, "a stale directory block");
    }
}

static enum salvor_status plan_chain(const struct repair *repair, int kind, uint64_t *head)
{
    const struct volume *volume = repair->volume;
    const struct file *chain = find_chain(volume, kind);
    if (!chain || runs_end(&chain->runs) > repair->source->size)
        return repair_reject(repair, "one of its three chains is missing");
    uint64_t length = runs_end(&chain->runs) / SECTOR;
    struct cosmos_directory *directories = NEW_ARRAY(repair->pool, struct cosmos_directory, length);
    size_t *counts = NEW_ARRAY(repair->pool, size_t, length);
    EACH_OF (file, &volume->files) {
        if (file->parent != chain || !file->linked || !file->runs.count)
            continue;
        uint64_t index = file->slot / COSMOS_ENTRIES;
        if (index >= length || counts[index] == COSMOS_ENTRIES || !is_block_of(volume, file_offset(file)))
            return repair_reject(repair, "an object has no place in its chain, or lies outside the volume");
        directories[index].entries[counts[index]++] = (file_offset(file) - volume->offset) / SECTOR;
    }
    for (uint64_t i = 0; i < length; i++) {
        uint8_t block[SECTOR];
        if (!block_at(volume, chain, i))
            return repair_reject(repair, "a directory block lies outside the volume");
        directories[i].kind = kind;
        directories[i].previous = block_at(volume, chain, i - 1);
        directories[i].next = block_at(volume, chain, i + 1);
        cosmos_encode_directory(&directories[i], block);
        patches_write(repair->patches, volume->offset + block_at(volume, chain, i) * SECTOR, block, SECTOR,
                      "a directory block");
    }
    if (length && counts[length - 1] == COSMOS_ENTRIES)
        retire_stale_heads(repair, kind);
    *head = block_at(volume, chain, 0);
    return SALVOR_OK;
}

enum salvor_status plan_cosmos(struct repair *repair)
{
    const struct volume *volume = repair->volume;
    EACH_OF (file, &volume->files)
        if (file->linked && file_is_renamed(file))
            return fail(SALVOR_ERROR_INPUT,
                        "file %zu cannot be renamed to '%s' in the volume: CosmOS stores no names", file->id,
                        file->name);
    struct cosmos_facts facts;
    TRY(cosmos_load_facts(volume, &facts));
    enum cosmos_dialect dialect = facts.dialect;
    uint64_t winner = facts.winning_replica;
    uint8_t block[SECTOR] = {0};
    if (winner < volume->length / SECTOR)
        patches_read_base(repair->patches, volume->offset + winner * SECTOR, block, SECTOR);
    struct cosmos_superblock superblock = cosmos_decode_superblock(block, dialect);
    for (int kind = 0; kind < COSMOS_KINDS; kind++) {
        uint64_t head = 0;
        TRY(plan_chain(repair, kind, &head));
        /* The kernel's formatter points at blocks that it has not written yet. */
        if (head || winner != 0)
            superblock.heads[kind] = head;
    }
    /* With no chain to show the dialect, a stray word would read as a pointer of the other one. */
    if (is_zero((const uint8_t *)superblock.heads, sizeof superblock.heads))
        cosmos_encode_superblock(
            &superblock, dialect == COSMOS_KERNEL_DIALECT ? COSMOS_DOCUMENT_DIALECT : COSMOS_KERNEL_DIALECT,
            block);
    cosmos_encode_superblock(&superblock, dialect, block);
    EACH (structure, &volume->structures)
        if (structure->kind == STRUCTURE_SUPERBLOCK && !structure->container)
            patches_write(repair->patches, structure->offset, block, SECTOR, "a superblock replica");
    return SALVOR_OK;
}
