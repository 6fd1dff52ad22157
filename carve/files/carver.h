/*
 * A carver knows one family of files: it recognises the first bytes, and walks the structure to the
 * exact end. Carvers keep no state, and any number of threads may use one.
 */
#ifndef CARVE_FILES_CARVER_H
#define CARVE_FILES_CARVER_H

#include "carve/files/sieve.h"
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
    bool vouched;                 /* and it has checked all of the payload, and stepped over none */
    bool undecided;               /* it gave up at a limit of ours, and not for a fault */
    bool may_end;                 /* it is not complete only because more may follow elsewhere */
    bool joints_decode;           /* a decoder has passed a frame that holds a joint, and all that do */
    /* Of the file if complete. Otherwise how far it is worth keeping, or 0 if nothing is. */
    uint64_t length;
    /*
     * How far the bytes surely belong to this file, so that nothing in them is a file of its own. Less
     * than `length` where the walk stepped over a payload on the word of a length field alone.
     */
    uint64_t sure;
    int64_t captured; /* the date inside the file, as wall-clock seconds; starts as NO_TIME */

    /* Where a file that is not complete went wrong. A carver that does not know leaves them alone. */
    uint64_t proved; /* not before here, by a checksum */
    uint64_t anchor; /* the last place where something stood as it had to, which noise would not */
    uint64_t good;   /* most likely here; by default the length */
    uint64_t fault;  /* not after here, where the objection arose; by default the end of the view */

    uint64_t bare_end;    /* before here, a block in the wrong place would show only by a later anchor */
    uint64_t loose_start; /* from here on, a wrong joint may pass; by default NOWHERE */
    struct range preview; /* the largest sound JPEG that is a part of the file; may be empty */
    uint64_t preview_pixels;
};

struct carver {
    const char *family; /* also the kind of its marks in the case database, such as "jpeg" */
    /* Every value that the first byte can have, or NULL for any. Spares most calls of recognise(). */
    const char *first_bytes;
    size_t first_byte_count;
    struct cues cues; /* for the sweep, where the first byte can have any */
    /* Extensions that promise this family's signature, in lower case with a space after each. */
    const char *extensions;
    /* The signature comes back again and again within one file, as in a stream of packets. */
    bool repeats;
    /* Its walk objects soon enough to foreign blocks for a search to find the right ones. */
    bool searchable;
    /* But a wrong joint may pass, so the walk vouches only for a file in one piece. */
    bool overlooks_joints;
    /* Other files hold documents of this kind, so one that lies inside a file does not show that it broke
     * off. */
    bool is_quoted;
    /* It may hold other files. A search that cannot look for its pieces must still leave those inside it. */
    bool is_host;
    /* Where the first sector leaves the type open, only its walk can settle it, and libmagic cannot. */
    bool names_type;

    /* Sees the first SECTOR bytes, padded with zeros. Must be quick, and all but never say yes to noise. */
    const struct file_type *(*recognise)(const uint8_t *head);
    /* For a signature that repeats: whether this sector is one with which files start. May be NULL. */
    bool (*opens_file)(const uint8_t *head);
    /* And whether the second of two sectors goes on from the first. May be NULL. */
    bool (*flows_on)(const uint8_t *sectors);
    /* For a signature that noise has now and then: whether a file really follows it at `start`. May be NULL.
     */
    bool (*goes_on)(struct view *view, uint64_t start);
    /* Whether a file without the signature at its start is in a form that readers accept. May be NULL. */
    bool (*excuses)(struct view *view);
    /* Whether the bytes from `start` on are no trailer, but the rest of a longer file that lay there. May be
     * NULL. */
    bool (*is_leftover)(struct view *view, uint64_t start);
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
/* Adds the cues of all carvers, and returns their bits. */
uint64_t carvers_add_cues(struct sieve *sieve);
/* Recognises and measures the file at the start of the view. NULL if no carver knows it. */
const struct carver *carver_measure(struct view *view, bool thorough, struct measure *result);
/* The carver whose signature a file with this extension, in any letter case, should open with; or NULL. */
const struct carver *carver_by_extension(const char *extension);
bool carver_expects_signature(const char *extension);
/* The same by a whole name. A Mac's "._" files and Office's "~$" files only borrow their extensions. */
const struct carver *carver_by_name(const char *name);

/* Whether the sector at `offset` goes on from the one before it, and so starts neither a file nor a piece. */
bool carver_flows_into(const struct carver *carver, struct source *source, uint64_t offset);

/* The verdicts of a walk. Both keep sure <= length <= the view's size. */
void measure_whole(const struct view *view, struct measure *result, uint64_t length, uint64_t sure);
void measure_broken(const struct view *view, struct measure *result, uint64_t length, uint64_t sure);
/* The file is whole, and checksums or the like have vouched for all of it. */
void measure_vouched(const struct view *view, struct measure *result, uint64_t length);
/* Takes note of a sound picture inside the file. */
void measure_preview(struct measure *result, struct range place, uint64_t pixels);
/* For a payload that nothing vouches for: `to`, or before that the first other file or long blank stretch. */
uint64_t measure_until_foreign(struct view *view, uint64_t from, uint64_t to);

extern const struct carver iso_carver;
extern const struct carver *const carvers[];
extern const size_t carver_count;

#endif
