/* Healthy files of every family, and the ways in which the tests lay them out and hurt them. */
#ifndef TESTS_CARVE_FILES_SPECIMENS_H
#define TESTS_CARVE_FILES_SPECIMENS_H

#include "carve/files/carver.h"
#include "tests/support/forms.h"

enum trait {
    DATED = 1,
    /* Its structure or checksums notice a few sectors of noise in its middle, and of zeros. */
    NOTICES_NOISE = 2,
    NOTICES_ZEROS = 4,
    GUARDED = NOTICES_NOISE | NOTICES_ZEROS,
    /* Its first half is of no use alone. */
    NEEDS_END = 8,
    /* Cut off anywhere, it is a shorter file. */
    ENDS_ANYWHERE = 16,
};

struct specimen {
    const char *name; /* ends in the extension that the carver should give it */
    unsigned traits;
    struct buffer (*build)(void); /* NULL for a file that the script `encode` has written */
};

/* The last has no name. */
extern const struct specimen specimens[];

/* A copy of the specimen's bytes that the caller may change. */
struct buffer specimen_bytes(const char *name);

/* For formats that no encoder in Debian writes, short of GIMP. They follow the published layouts. */
struct buffer build_cr2(void);
struct buffer build_nef(void);
struct buffer build_arw(void);
struct buffer build_cr3(void);
struct buffer build_multi_picture(void);
struct buffer build_motion_photo(void);
struct buffer build_samsung_photo(void);
struct buffer build_bare_quicktime(void);
struct buffer build_wide_mp4(void);
struct buffer build_extended_avi(void);
struct buffer build_xcf(void);
struct buffer build_sts(void);

/* Where `text` first occurs. It must. */
size_t offset_of(struct buffer buffer, const char *text);

/* Measures a copy of exactly `size` bytes, so that the sanitizers see any read past them. */
struct measure measure_bytes(const uint8_t *bytes, size_t size, bool thorough);
/* The same from a file, through the moving window that salvor reads with. */
struct measure measure_stored(const uint8_t *bytes, size_t size, bool thorough);

#endif
