/* A digest of all of a medium but some ranges, which tells whether it has changed anywhere else. */
#ifndef RECOVER_APPLY_FINGERPRINT_H
#define RECOVER_APPLY_FINGERPRINT_H

#include "lib/source/source.h"

/* `left_out` must be a set. Zeros, holes and what lies past the end all count alike. */
enum salvor_status fingerprint_take(struct source *source, const struct ranges *left_out,
                                    salvor_options *options, uint8_t out[DIGEST_SIZE]);

#endif
