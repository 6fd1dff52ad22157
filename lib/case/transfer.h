/* Copies content into an open file, hashing as it goes. Long runs of zeros become holes. */
#ifndef LIB_CASE_TRANSFER_H
#define LIB_CASE_TRANSFER_H

#include "lib/base/write_behind.h"
#include "lib/case/content.h"

/* Small enough to stay in the core's cache from the read, through the hash, to the write. */
#define TRANSFER_BLOCK_SIZE (256 * KIB)

struct transfer {
    struct source *source;
    struct content content;
    uint64_t size;
    int out;
    uint8_t *block; /* of TRANSFER_BLOCK_SIZE bytes */
    struct digest *digest;
    struct write_behind *behind;
    salvor_options *progress; /* or NULL */
    bool needs_all;           /* it stops where the medium fails */

    bool incomplete; /* the medium has failed somewhere */
};

/* False, with the cause in errno, if a write fails. After an interruption the file is cut short. */
bool transfer_run(struct transfer *transfer);

#endif
