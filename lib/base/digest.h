/* SHA-256 and, where they are asked for, the older digests that other tools know files by. From libcrypto. */
#ifndef LIB_BASE_DIGEST_H
#define LIB_BASE_DIGEST_H

#include "lib/base/pool.h"
#include "lib/base/vocabulary.h"

enum {
    DIGEST_SIZE = 32,
    DIGEST_TEXT_SIZE = 2 * DIGEST_SIZE + 1
};

enum hash {
    HASH_MD5,
    HASH_SHA1,
    HASH_COUNT,
};

extern const struct vocabulary hash_names;

/* The older digests of one input, in lower-case hex. One that was not taken is empty. */
struct hash_texts {
    char of[HASH_COUNT][DIGEST_TEXT_SIZE];
};

struct digest {
    struct evp_md_ctx_st *context;
    struct evp_md_ctx_st *older[HASH_COUNT]; /* NULL for those that are not taken */
};

/* Declares a digest that is ready for input, and released at the end of the scope. */
#define DIGEST(name) CLOSED_BY(digest_close) struct digest name = digest_open()

struct digest digest_open(void);
/* Before any input: also takes these digests from now on, a bit for each enum hash. */
void digest_widen(struct digest *digest, unsigned hashes);
void digest_close(struct digest *digest);
void digest_add(struct digest *digest, const void *bytes, size_t size);
/* All three leave the digest ready for new input. The text is in lower-case hex. */
void digest_finish(struct digest *digest, uint8_t out[DIGEST_SIZE]);
void digest_finish_text(struct digest *digest, char out[DIGEST_TEXT_SIZE]);
void digest_finish_all(struct digest *digest, char out[DIGEST_TEXT_SIZE], struct hash_texts *older);

/* Copies those that were taken, and leaves the others in `kept` as they are. */
void hashes_keep(struct pool *pool, const char *kept[HASH_COUNT], const struct hash_texts *taken);

#endif
