/* What one pass has made of a subject, as bytes that a later scan of the same source can take up. */
#ifndef CARVE_ASSEMBLE_MEMO_H
#define CARVE_ASSEMBLE_MEMO_H

#include "carve/assemble/subject.h"

struct buffer memo_encode(struct pool *pool, const struct subject *subject);
/* False, with the subject unchanged, if the bytes make no sense for a source of this size. */
bool memo_decode(const struct buffer *memo, uint64_t source_size, struct subject *subject);

#endif
