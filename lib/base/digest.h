/* SHA-256, from libcrypto. */
#ifndef LIB_BASE_DIGEST_H
#define LIB_BASE_DIGEST_H

#include <stdbool.h>

#include "lib/base/status.h"
#include <stddef.h>
#include <stdint.h>

enum {
    DIGEST_SIZE = 32,
    DIGEST_TEXT_SIZE = 2 * DIGEST_SIZE + 1
};

struct digest {
    struct evp_md_ctx_st *context;
};

/* Declares a digest that is ready for input, and released at the end of the scope. */
#define DIGEST(name) CLOSED_BY(digest_close) struct digest name = digest_open()

struct digest digest_open(void);
void digest_close(struct digest *digest);
void digest_add(struct digest *digest, const void *bytes, size_t size);
/* Both leave the digest ready for new input. The text is in lower-case hex. */
void digest_finish(struct digest *digest, uint8_t out[DIGEST_SIZE]);
void digest_finish_text(struct digest *digest, char out[DIGEST_TEXT_SIZE]);

#endif
