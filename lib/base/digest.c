#include "lib/base/digest.h"

#include <openssl/evp.h>

#include "lib/base/status.h"

const struct vocabulary hash_names = VOCABULARY("md5", "sha1");

/* Hashing in memory fails only when libcrypto cannot allocate. */
static void must(int succeeded)
{
    if (!succeeded)
        out_of_memory();
}

struct digest digest_open(void)
{
    struct digest digest = {EVP_MD_CTX_new()};
    must(digest.context && EVP_DigestInit_ex(digest.context, EVP_sha256(), NULL));
    return digest;
}

void digest_widen(struct digest *digest, unsigned hashes)
{
    for (enum hash hash = 0; hash < HASH_COUNT; hash++) {
        if (!(hashes & 1U << hash) || digest->older[hash])
            continue;
        digest->older[hash] = EVP_MD_CTX_new();
        must(digest->older[hash] &&
             EVP_DigestInit_ex(digest->older[hash], hash == HASH_MD5 ? EVP_md5() : EVP_sha1(), NULL));
    }
}

void digest_close(struct digest *digest)
{
    EVP_MD_CTX_free(digest->context);
    for (enum hash hash = 0; hash < HASH_COUNT; hash++)
        EVP_MD_CTX_free(digest->older[hash]);
    *digest = (struct digest){0};
}

void digest_add(struct digest *digest, const void *bytes, size_t size)
{
    must(EVP_DigestUpdate(digest->context, bytes, size));
    for (enum hash hash = 0; hash < HASH_COUNT; hash++)
        if (digest->older[hash])
            must(EVP_DigestUpdate(digest->older[hash], bytes, size));
}

/* Returns the size of the result. */
static size_t finish(EVP_MD_CTX *context, uint8_t out[DIGEST_SIZE])
{
    unsigned size = 0;
    must(EVP_DigestFinal_ex(context, out, &size));
    must(EVP_DigestInit_ex(context, NULL, NULL));
    return size;
}

static void finish_in_hex(EVP_MD_CTX *context, char out[DIGEST_TEXT_SIZE])
{
    static const char digits[] = "0123456789abcdef";
    uint8_t raw[DIGEST_SIZE];
    size_t size = context ? finish(context, raw) : 0;
    for (size_t i = 0; i < size; i++) {
        out[2 * i] = digits[raw[i] >> 4];
        out[2 * i + 1] = digits[raw[i] & 15];
    }
    out[2 * size] = '\0';
}

static void finish_older(struct digest *digest, struct hash_texts *older)
{
    for (enum hash hash = 0; hash < HASH_COUNT; hash++)
        finish_in_hex(digest->older[hash], older->of[hash]);
}

void digest_finish(struct digest *digest, uint8_t out[DIGEST_SIZE])
{
    finish(digest->context, out);
    finish_older(digest, &(struct hash_texts){0});
}

void digest_finish_text(struct digest *digest, char out[DIGEST_TEXT_SIZE])
{
    digest_finish_all(digest, out, &(struct hash_texts){0});
}

void digest_finish_all(struct digest *digest, char out[DIGEST_TEXT_SIZE], struct hash_texts *older)
{
    finish_in_hex(digest->context, out);
    finish_older(digest, older);
}

void hashes_keep(struct pool *pool, const char *kept[HASH_COUNT], const struct hash_texts *taken)
{
    for (enum hash hash = 0; hash < HASH_COUNT; hash++)
        if (taken->of[hash][0])
            kept[hash] = pool_string(pool, taken->of[hash]);
}
