/* The part of the harness for FAT-SL: it reads /slvol as the driver would, by position. */
#ifndef TESTS_SUPPORT_SLOTS_H
#define TESTS_SUPPORT_SLOTS_H

#include "tests/support/harness.h"
#include "tests/support/store.h"

/* Every entry of /slvol must be deleted, or bear the number of its position. */
void expect_slotted(const struct rescue *rebuilt);
/* expect_recovery() for a store, and then expect_slotted(). */
struct rescue *expect_store_recovery(struct built *built, const char *codes);
/* The text of @slinfo.txt. */
const char *info_text(const struct rescue *rescue);

#endif
