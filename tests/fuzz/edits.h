/* Changes to a case, as a careless user or a bad disk might make them. */
#ifndef TESTS_FUZZ_EDITS_H
#define TESTS_FUZZ_EDITS_H

#include "tests/support/bench.h"

enum {
    EDIT_SIZE = 12, /* a table, a column, a row, a kind of value, and the value */
};

/* Takes any bytes for a list of edits. Those that the schema forbids are left out. */
void edit_at_random(const char *case_path, const uint8_t *bytes, size_t size);

#endif
