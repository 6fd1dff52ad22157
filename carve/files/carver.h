/*
 * A carver knows one family of files: it recognises the first bytes, and walks the structure to the
 * exact end. Carvers keep no state, and any number of threads may use one.
 */
#ifndef CARVE_FILES_CARVER_H
#define CARVE_FILES_CARVER_H

#include "lib/media/view.h"

struct file_type {
    const char *extension; /* in lower case, without the dot */
    const char *media_type;
    /* The first sector cannot settle the type, as in a ZIP that may be a DOCX. libmagic is asked then. */
    bool uncertain;
};

/* What a walk found. Always: sure <= length <= the view's size. */
struct measure {
    const struct file_type *type; /* starts as what recognise() said; the walk may know better */
    bool complete;                /* the walk reached the file's proper end, with every checksum right */
    /* Of the file if complete. Otherwise how far it is good, or 0 if nothing worth keeping is there. */
    uint64_t length;
    /*
     * How far the bytes surely belong to this file, so that nothing in them is a file of its own. Less
     * than `length` where the walk stepped over a payload on the word of a length field alone.
     */
    uint64_t sure;
    int64_t captured; /* the date inside the file, as wall-clock seconds; starts as NO_TIME */
};

struct carver {
    const char *family; /* also the kind of its marks in the case database, such as "jpeg" */
    /* Every value that the first byte can have, or NULL for any. Spares most calls of recognise(). */
    const char *first_bytes;
    size_t first_byte_count;
    /* Extensions that promise this family's signature, in lower case with a space after each. */
    const char *extensions;
    /* The signature comes back again and again within one file, as in a stream of packets. */
    bool repeats;

    /* Sees the first SECTOR bytes, padded with zeros. Must be quick, and all but never say yes to noise. */
    const struct file_type *(*recognise)(const uint8_t *head);
    /*
     * Walks a file that starts at position 0. The view may end before the file does, or long after.
     * `thorough` asks for checks that cost far more than reading, such as decoding a picture.
     */
    void (*measure)(struct view *view, bool thorough, struct measure *result);
};

/* Fills both `first_bytes` fields from a string literal, which may hold NULs. */
#define FIRST_BYTES(literal) .first_bytes = (literal), .first_byte_count = sizeof(literal) - 1

/* The carver whose signature opens `head` (SECTOR bytes), and the type that it sees; or NULL. */
const struct carver *carver_recognise(const uint8_t *head, const struct file_type **type);
/* Recognises and measures the file at the start of the view. NULL if no carver knows it. */
const struct carver *carver_measure(struct view *view, bool thorough, struct measure *result);
/* Whether a file with this extension, in any letter case, should open with a signature that we know. */
bool carver_expects_signature(const char *extension);

/* The verdicts of a walk. Both keep sure <= length <= the view's size. */
void measure_whole(const struct view *view, struct measure *result, uint64_t length, uint64_t sure);
void measure_broken(const struct view *view, struct measure *result, uint64_t length, uint64_t sure);
/* For a payload that nothing vouches for: `to`, or before that the first other file or long blank stretch. */
uint64_t measure_until_foreign(struct view *view, uint64_t from, uint64_t to);

extern const struct carver *const carvers[];
extern const size_t carver_count;

#endif
