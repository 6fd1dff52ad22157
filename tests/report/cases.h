/* Cases made in memory, so that the writers are tested apart from the scanner. They belong to the bench. */
#ifndef TESTS_REPORT_CASES_H
#define TESTS_REPORT_CASES_H

#include "lib/case/inventory.h"
#include "report/html/gallery.h"
#include "tests/support/bench.h"

#define NOON INT64_C(1604750400) /* 2020-11-07T12:00:00Z */
#define A_DAY INT64_C(86400)
#define SOME_DIGEST "0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef"

/* A case being made, over a real image of its own. */
struct draft {
    salvor_case *found;
    struct image *image;
    struct volume *volume; /* the one added last */
    struct file *root;
    uint64_t free_offset; /* where the next file goes */
};

struct draft draft_new(uint64_t size);
void draft_volume(struct draft *draft, const char *format, uint64_t offset, uint64_t length);
/* A file of one run. `bytes` may be NULL. */
struct file *draft_file(struct draft *draft, struct file *parent, enum salvor_origin origin, const char *name,
                        const void *bytes, uint64_t size);
struct file *draft_photo(struct draft *draft, struct file *parent, const char *name, struct buffer bytes);
salvor_case *draft_finish(struct draft *draft);
/* Gives a digest to every file that extraction would write. */
salvor_case *as_extracted(salvor_case *found);

/* Two volumes with photos, and something of everything that a report can hold. */
salvor_case *card_case(void);
/* Gives its last volume judged replicas and a damaged VTOC sector, beside the misplaced slot files. */
salvor_case *with_finds(salvor_case *card);
/* Every text in it tries to become markup, a string's end or a terminal escape. */
salvor_case *hostile_case(void);
/* Files named F000000.DAT and so on. Every tenth is partial, and each has facts and a structure. */
salvor_case *crowded_case(size_t count);

/*
 * Three days from NOON on. The first has 120 photos, of which the last is ruined and has a mended copy. The
 * second has a raw, a HEIC photo, a film of 65 seconds, and a guessed photo with a long name. The third is in
 * a folder that has lost its name.
 */
salvor_case *holiday_case(void);

/* The raw names of the files in hostile_case(), in their order, and then NULL. */
extern const char *const hostile_names[];

struct gallery gallery_of(const salvor_case *found);
/* The report, which must succeed. */
const char *report_of(salvor_case *found, const char *format, salvor_options *options);

#endif
