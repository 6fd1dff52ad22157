#include "recover/apply/fingerprint.h"

#include "lib/base/parallel.h"

/* Undo files depend on this size: each block that is not all zeros adds its offset and its own digest. */
#define BLOCK_SIZE MIB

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
    uint8_t *blocks; /* one for each worker */
    struct leaf *leaves;
};

static enum salvor_status hash_leaf(void *context, size_t index, unsigned worker)
{
    const struct hashing *hashing = context;
    struct leaf *leaf = &hashing->leaves[index];
    uint8_t *block = hashing->blocks + worker * BLOCK_SIZE;
    uint64_t end = leaf->offset + BLOCK_SIZE;
    for (uint64_t at = leaf->offset; at < end;) {
        struct range gap = {end, end};
        ranges_next(hashing->left_out, at, end, &gap);
        source_read(hashing->source, at, block + (at - leaf->offset), gap.start - at);
        memset(block + (gap.start - leaf->offset), 0, gap.end - gap.start);
        at = gap.end;
    }
    leaf->blank = is_zero(block, BLOCK_SIZE);
    if (!leaf->blank) {
        DIGEST(digest);
        digest_add(&digest, block, BLOCK_SIZE);
        digest_finish(&digest, leaf->digest);
    }
    progress_add(hashing->options, BLOCK_SIZE);
    return SALVOR_OK;
}

enum salvor_status fingerprint_take(struct source *source, const struct ranges *left_out,
                                    salvor_options *options, uint8_t out[DIGEST_SIZE])
{
    SCRATCH(scratch);
    DIGEST(digest);
    struct hashing hashing = {source, left_out, options,
                              pool_alloc(&scratch, parallel_workers(options), BLOCK_SIZE),
                              NEW_ARRAY(&scratch, struct leaf, BATCH)};
    progress_begin(options, "fingerprinting", source->size);
    struct range data;
    for (uint64_t at = 0; source_next_data(source, at, source->size, &data);) {
        size_t count = 0;
        progress_add(options, round_down(data.start, BLOCK_SIZE) - at);
        for (at = round_down(data.start, BLOCK_SIZE); at < data.end && count < BATCH; at += BLOCK_SIZE)
            hashing.leaves[count++].offset = at;
        TRY(parallel_for(options, count, hash_leaf, &hashing));
        for (const struct leaf *leaf = hashing.leaves; leaf < hashing.leaves + count; leaf++) {
            uint8_t offset[8];
            store_le64(offset, leaf->offset);
            digest_add(&digest, offset, leaf->blank ? 0 : sizeof offset);
            digest_add(&digest, leaf->digest, leaf->blank ? 0 : DIGEST_SIZE);
        }
    }
    digest_finish(&digest, out);
    return SALVOR_OK;
}
