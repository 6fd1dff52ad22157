/* Where the fuzzers start: tiny volumes from the builders, healthy and hurt, and files of each kind. */
#ifndef TESTS_FUZZ_SEEDS_H
#define TESTS_FUZZ_SEEDS_H

#include "tests/support/bench.h"

typedef struct buffer seeder(unsigned number);

/* Images, in the sparse encoding. */
seeder seed_fat, seed_exfat, seed_fatsl, seed_sl5, seed_cosmos, seed_vstafs, seed_disk, seed_any_image,
    seed_pieces;
seeder seed_file, seed_jpeg, seed_recording, seed_mapfile, seed_slinfo;

#endif
