#include "recover/apply/fingerprint.h"

#include "lib/base/parallel.h"

#define BLOCK_WORDS (FINGERPRINT_BLOCK / sizeof(uint64_t))

enum {
    BATCH = 1024
};

struct leaf {
    uint64_t offset;
    bool blank;
    uint8_t digest[DIGEST_SIZE];
};

struct hashing {
    struct source *source;
    const struct ranges *left_out;
    salvor_options *options;
    uint8_t *blocks;    /* one for each worker */
    uint64_t *parities; /* for each worker, the exclusive or of its blocks */
    struct leaf *leaves;
};

static enum salvor_status hash_leaf(void *context, size_t index, unsigned worker)
{
    const struct hashing *hashing = context;
    struct leaf *leaf = &hashing->leaves[index];
    uint8_t *block = hashing->blocks + worker * FINGERPRINT_BLOCK;
    uint64_t end = leaf->offset + FINGERPRINT_BLOCK;
    for (uint64_t at = leaf->offset; at < end;) {
        struct range gap = {end, end};
        ranges_next(hashing->left_out, at, end, &gap);
        source_read(hashing->source, at, block + (at - leaf->offset), gap.start - at);
        memset(block + (gap.start - leaf->offset), 0, gap.end - gap.start);
        at = gap.end;
    }
    leaf->blank = is_zero(block, FINGERPRINT_BLOCK);
    if (!leaf->blank) {
        DIGEST(digest);
        digest_add(&digest, block, FINGERPRINT_BLOCK);
        digest_finish(&digest, leaf->digest);
        uint64_t *parity = hashing->parities + worker * BLOCK_WORDS;
        for (size_t i = 0; i < BLOCK_WORDS; i++)
            parity[i] ^= load_le64(block + i * sizeof *parity);
    }
    progress_add(hashing->options, FINGERPRINT_BLOCK);
    return SALVOR_OK;
}

static void digest_lanes(const struct hashing *hashing, struct fingerprint *print)
{
    DIGEST(digest);
    for (size_t lane = 0; lane < FINGERPRINT_LANES; lane++) {
        uint8_t sector[SECTOR];
        for (size_t at = 0; at < SECTOR; at += sizeof(uint64_t)) {
            uint64_t word = 0;
            for (unsigned worker = 0; worker < parallel_workers(hashing->options); worker++)
                word ^= hashing->parities[worker * BLOCK_WORDS + (lane * SECTOR + at) / sizeof word];
            store_le64(sector + at, word);
        }
        uint8_t result[DIGEST_SIZE];
        digest_add(&digest, sector, sizeof sector);
        digest_finish(&digest, result);
        print->lanes[lane] = load_le64(result);
    }
}

enum salvor_status fingerprint_take(struct pool *pool, struct source *source, const struct ranges *left_out,
                                    salvor_options *options, struct fingerprint *print)
{
    SCRATCH(scratch);
    DIGEST(digest);
    struct hashing hashing = {source,
                              left_out,
                              options,
                              pool_alloc(&scratch, parallel_workers(options), FINGERPRINT_BLOCK),
                              pool_alloc(&scratch, parallel_workers(options), FINGERPRINT_BLOCK),
                              NEW_ARRAY(&scratch, struct leaf, BATCH)};
    progress_begin(options, "fingerprinting", source->size);
    struct range data;
    for (uint64_t at = 0; source_next_data(source, at, source->size, &data);) {
        size_t count = 0;
        progress_add(options, round_down(data.start, FINGERPRINT_BLOCK) - at);
        for (at = round_down(data.start, FINGERPRINT_BLOCK); at < data.end && count < BATCH;
             at += FINGERPRINT_BLOCK)
            hashing.leaves[count++].offset = at;
        TRY(parallel_for(options, count, hash_leaf, &hashing));
        for (const struct leaf *leaf = hashing.leaves; leaf < hashing.leaves + count; leaf++) {
            if (leaf->blank)
                continue;
            uint8_t offset[8];
            store_le64(offset, leaf->offset);
            digest_add(&digest, offset, sizeof offset);
            digest_add(&digest, leaf->digest, DIGEST_SIZE);
            PUSH(pool, &print->blocks, (struct block_print){leaf->offset, load_le64(leaf->digest)});
        }
    }
    digest_finish(&digest, print->whole);
    digest_lanes(&hashing, print);
    print->detailed = true;
    return SALVOR_OK;
}

/* Steps over the blocks that hold something unread. */
static const struct block_print *next_comparable(const struct fingerprint *print, size_t *index,
                                                 const struct ranges *unread)
{
    while (*index < print->blocks.count) {
        const struct block_print *block = &print->blocks.at[(*index)++];
        if (!ranges_overlap(unread, block->offset, block->offset + FINGERPRINT_BLOCK))
            return block;
    }
    return NULL;
}

bool fingerprints_agree(const struct fingerprint *old, const struct fingerprint *new,
                        const struct ranges *unread)
{
    if (memcmp(old->whole, new->whole, DIGEST_SIZE) == 0)
        return true;
    if (!old->detailed || !unread->count)
        return false;
    bool blind[FINGERPRINT_LANES] = {0};
    EACH (range, unread)
        for (uint64_t at = round_down(range->start, SECTOR);
             at < MIN(range->end, range->start + FINGERPRINT_BLOCK); at += SECTOR)
            blind[at / SECTOR % FINGERPRINT_LANES] = true;
    for (size_t lane = 0; lane < FINGERPRINT_LANES; lane++)
        if (!blind[lane] && old->lanes[lane] != new->lanes[lane])
            return false;
    for (size_t old_index = 0, new_index = 0;;) {
        const struct block_print *was = next_comparable(old, &old_index, unread);
        const struct block_print *is = next_comparable(new, &new_index, unread);
        if (!was || !is)
            return was == is;
        if (was->offset != is->offset || was->digest != is->digest)
            return false;
    }
}
