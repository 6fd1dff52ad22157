/* A FAT-SL store as a model, for build_fat() or for an ordinary folder. Change it before either. */
#ifndef TESTS_SUPPORT_STORE_H
#define TESTS_SUPPORT_STORE_H

#include "tests/support/build.h"

struct store_plan {
    unsigned objects; /* of the upper layers */
    unsigned slots;   /* they are spread below this one; by default a third of the slots stay empty */
    size_t largest;
    bool packed;
    bool zero_ends_lists; /* the end mark of the span lists is 0, not -1 */
};

struct store {
    struct model *model;
    struct node *slvol;
    struct node *info;
    struct nodes objects; /* whole; the first is the entry point, and none of the first four is empty */
    /* The slot files of end packing. */
    struct node *index, *bitmap, *spans, *ends;
};

struct store *store_new(uint64_t seed, struct store_plan plan);
const char *slot_name(uint64_t slot, unsigned class, unsigned layer);
/* The slot that a name gives. */
unsigned slot_of(const struct node *node);
/* With no leading zeros, as in @slinfo.txt. */
const char *slot_digits(uint64_t slot);
/* The index's record of an object's end. */
uint8_t *store_end_record(const struct store *store, const struct node *object);

/* Orders /slvol as another system's copy would: anyhow, and with no gaps. */
void store_shuffle(struct store *store);
/* Takes a file out of its folder, and the object with it if it is a slot file. */
void store_remove(struct store *store, struct node *file);
/* Creates `path` with the store in it. Returns `path`. */
const char *store_copy_to(const struct store *store, const char *path);

#endif
