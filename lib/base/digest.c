#include "lib/base/digest.h"

#include <openssl/evp.h>

#include "lib/base/status.h"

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

void digest_close(struct digest *digest)
{
    EVP_MD_CTX_free(digest->context);
    digest->context = NULL;
}

void digest_add(struct digest *digest, const void *bytes, size_t size)
{
    must(EVP_DigestUpdate(digest->context, bytes, size));
}

void digest_finish(struct digest *digest, uint8_t out[DIGEST_SIZE])
{
    must(EVP_DigestFinal_ex(digest->context, out, NULL));
    must(EVP_DigestInit_ex(digest->context, NULL, NULL));
}

void digest_finish_text(struct digest *digest, char out[DIGEST_TEXT_SIZE])
{
    static const char digits[] = "0123456789abcdef";
    uint8_t raw[DIGEST_SIZE];
    digest_finish(digest, raw);
    for (size_t i = 0; i < DIGEST_SIZE; i++) {
        out[2 * i] = digits[raw[i] >> 4];
        out[2 * i + 1] = digits[raw[i] & 15];
    }
    out[DIGEST_TEXT_SIZE - 1] = '\0';
}
