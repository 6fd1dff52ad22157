/* Models that many tests start from. */
#ifndef TESTS_SUPPORT_STOCK_H
#define TESTS_SUPPORT_STOCK_H

#include "tests/support/model.h"

/*
 * README.TXT, empty.dat, "Holiday plans.txt", docs/{one,two,three}.bin, docs/deep/leaf.bin and
 * music/track000.bin to track011.bin, in that order and each in one piece.
 */
struct model *plain_tree(uint64_t seed);
/* The same, and split.bin in three pieces, a folder many/ in three, non-Latin names and deleted files. */
struct model *rich_tree(uint64_t seed);
/* file000 to file019, of two to eight sectors, in no folder. */
struct model *flat_list(uint64_t seed);

#endif
