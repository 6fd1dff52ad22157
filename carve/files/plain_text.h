/* What the carvers of text formats share: where text gives way to other data, and how such a file ends. */
#ifndef CARVE_FILES_PLAIN_TEXT_H
#define CARVE_FILES_PLAIN_TEXT_H

#include "carve/files/carver.h"

#define BYTE_ORDER_MARK "\xEF\xBB\xBF"

enum {
    END_OF_TEXT = -1
};

/* The byte at `*at`, which moves on; or END_OF_TEXT. A stray control character does not end a text. */
int plain_text_next(struct view *view, uint64_t *at);
/* Moves `*at` past the next `mark`. Says whether there was one before the text ended. */
bool plain_text_pass(struct view *view, uint64_t *at, const char *mark);
/* `at`, and the line ends that follow it. */
uint64_t plain_text_pass_line_ends(struct view *view, uint64_t at);
/* Whether more text follows in the same sector. What ends at `at` is then part of some longer file. */
bool plain_text_goes_on(struct view *view, uint64_t at);
/* Whether a sector is all ASCII text, and more varied than the codes of a flat picture can be. */
bool plain_text_fills(const uint8_t *sector);
/* The verdict on a document whose text has stopped at `at`, before its end. */
void plain_text_broken(struct view *view, struct measure *result, uint64_t at);

#endif
